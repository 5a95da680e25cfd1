from unittest.mock import Mock

import numpy as np

from ooclp.report.plot import _block_order
from ooclp_storage.arrays import Doubles
from ooclp_storage.ragged import Ragged


def test_a_block_with_an_empty_factor_reads_no_record(store):
    for name in ("lower_value", "upper_value"):
        pieces = Ragged(store, name, Doubles)
        for block, length in enumerate([4, 4, 0, 4]):
            pieces[block] = np.ones(length)
    axes = Mock()
    _block_order(axes, "FTRAN", store, 4)
    blocks, records = axes.step.call_args.args
    assert (blocks.tolist(), records.tolist()) == ([0, 1, 3], [0, 1, 2])
