"""A counting sort."""

from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Groups:
    """Items sorted by a small key: group g is `member[start[g] : start[g + 1]]`, in order."""

    start: Ints
    member: Ints

    def __init__(self, store: Store) -> None:
        self.start = Ints(store)
        self.member = Ints(store)

    @kernel
    def sort(self, key: Ints, groups: int) -> None:
        self.start.reset(groups + 1, 0)
        self.member.resize(key.size)
        for item in range(key.size):
            self.start[key[item]] += 1
        for group in range(groups):
            self.start[group + 1] += self.start[group]
        for item in range(key.size - 1, -1, -1):
            self.start[key[item]] -= 1
            self.member[self.start[key[item]]] = item
