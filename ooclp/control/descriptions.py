"""What each kept file and dataset says of itself, in its attribute `description`.

The texts are ASCII, as h5dump shows anything else in octal. docs/work-files.md is the manual.
"""

from ooclp_storage.description import Description

Texts = dict[str, str]

NUMBERING = (
    "Everything is numbered from 0. With n columns, variable j < n is column j, and variable n + i "
    "is the logical of row i, whose column is -e_i."
)
AS_SOLVED = (
    "The model is as it was solved: presolved, in period order and scaled (see model_rows, "
    "model_columns, row_scale and column_scale), with its costs times the attribute cost_weight."
)
STATUSES = "0 at its lower bound, 1 basic, 2 at its upper bound, 3 free and nonbasic, 4 fixed"
IF_PROVIDED = "The attribute status tells which of the vectors have a meaning."
PROVISIONAL = (
    "of the first periods, from a solve that has not ended. They are not optimal, and need not be "
    "feasible."
)


def _matrix(name: str, what: str) -> Texts:
    return {
        f"{name}_start": f"Compressed columns of {what}: column j has the entries from "
        f"{name}_start[j] up to {name}_start[j + 1].",
        f"{name}_index": f"The row of each entry of {what}; see {name}_start.",
        f"{name}_value": f"The value of each entry of {what}; see {name}_start.",
    }


def _rows_and_columns(texts: Texts) -> Texts:
    """Each text once for either, with that word in the place of {line}."""
    return {
        f"{line}_{name}": text.format(line=line)
        for line in ("row", "column")
        for name, text in texts.items()
    }


def _by_block(texts: Texts) -> Texts:
    """Datasets with a piece for each block, and the datasets that say where the pieces are."""
    pieces = {}
    for name, text in texts.items():
        pieces[name] = f"{text} Each block has a piece of its own; see {name}_extents."
        pieces[f"{name}_extents"] = (
            f"Block k's piece of {name} starts at element [2k] of this, and has [2k + 1] elements."
        )
    return pieces


NAMES = _rows_and_columns(
    {
        "names": "The bytes of all {line} names, one after another; see {line}_name_start.",
        "name_start": "Name k is the bytes of {line}_names from element [k] of this up to [k + 1].",
    }
)
PROBLEM = {
    **_matrix("matrix", "the constraint matrix A"),
    "cost": "The objective's coefficient of each column.",
    **_rows_and_columns(
        {
            "lower": "The lower bound of each {line}; -inf for none.",
            "upper": "The upper bound of each {line}; inf for none.",
        }
    ),
    **NAMES,
}
PRIMAL = {
    "column_value": "x: the value of each column.",
    "row_value": "A x: the activity of each row.",
    **_rows_and_columns({"status": f"The basis status of each {{line}}: {STATUSES}."}),
    "primal_ray": "If the model is unbounded: a direction, by column, that improves without end.",
}
DUAL = {
    "row_dual": "y: the price of each row.",
    "column_dual": "cost - A^T y: the reduced cost of each column.",
    "dual_ray": "If the model is infeasible: multipliers of the rows that prove it.",
}
TRACES = {
    "memory_seconds": "When each sample of the memory was taken, in seconds of the solve.",
    "memory_bytes": "The resident size of the process in each sample; see memory_seconds.",
    "memory_phase": "What the solver was doing in each sample: a line of memory_phase_names.",
    "memory_phase_names": "The phases of the solve, as text with one on each line.",
    "traffic_seconds": "An even sample of the records that were read and written, or all if they "
    "were few: when each moved, in seconds of the solve.",
    "traffic_dataset": "The dataset of each sampled record: a line of traffic_dataset_names.",
    "traffic_dataset_names": "The datasets that were paged, as text with FILE/NAME on each line. "
    "All temporary files are called scratch.",
    "traffic_record": "The number of each sampled record in its dataset; see traffic_seconds.",
    "traffic_transfer": "How each sampled record moved: 0 read on a fault, 1 written singly, "
    "2 read ahead, 3 written behind, 4 read in a slice, 5 written in a slice.",
}
PARTIAL = {
    "progress": "The periods that are held, the number of their elements, and a checksum of those.",
    "period_start": "Where each period's elements begin, and the last period's end.",
    "column": "For each element, the number of its column in problem.h5, from 0.",
    "row": "For each element, the number of its row in problem.h5, from 0.",
    "column_value": "Provisional values, in the model's own units. The first progress[1] are held.",
    "row_dual": "Provisional duals, in the model's own units. The first progress[1] are held.",
}
CHECKPOINT = {
    **_rows_and_columns(
        {
            "status": f"The basis status of each {{line}}: {STATUSES}.",
            "presolved_status": "As {line}_status, from before the presolve is undone.",
            "value": "The barrier method's value of each {line}.",
            "lower_dual": "The barrier method's multiplier of each {line}'s lower bound.",
            "upper_dual": "The barrier method's multiplier of each {line}'s upper bound.",
        }
    ),
    "row_dual": "The barrier method's price of each row.",
    "period_start": "The first period of each block of the forward method, and then their number.",
    "spike_counts": "For each spilled block, how many of its basic columns have no pivot in it.",
    "spikes": "Those columns, one block after another; see spike_counts.",
    "held": "On a cyclic horizon, the basic columns that are left for the last block to decide, as "
    "the model was solved: presolved, in period order and scaled.",
    "held_values": "The values that those columns keep until then; see held.",
    "closing_duals": "The price of each row that closes a cyclic horizon, as the model was solved.",
}
SOLVED_MODEL = {
    "model_rows": "For each row as it was solved, its row in problem.h5.",
    "model_columns": "For each column as it was solved, its column in problem.h5.",
    **_rows_and_columns({"scale": "What each {line}'s entries were multiplied by for the solve."}),
    **_matrix("corner", "the first columns of the matrix as it was solved"),
    "corner_row_start": "The first row of each period in the corner; empty without periods.",
    "corner_column_start": "The first column of each period in the corner; empty without periods.",
}
BASIS_FACTORS = {
    "basic": "The variable in each position of the basis B.",
    **_matrix("basis", "the basis B"),
    **_matrix("lower", "L below its diagonal"),
    **_matrix("upper", "U above its diagonal"),
    "diagonal": "The pivots: the diagonal of U, or of a Cholesky factor L.",
    "pivot_row": "The row of B that each pivot is in.",
    "pivot_position": "The column of B that each pivot is in.",
}
STAIRCASE_FACTORS = {
    "period_row_slot": "Fourer's lambda: the first pivot whose row is in each period or later.",
    "period_column_slot": "Fourer's mu: the first pivot whose column is in each period or later.",
}
CHOLESKY_COLUMNS = {
    "record_start": "As the solve held L: column j's part on disk starts at element "
    "20 * record_start[j] of disk_index and disk_value.",
    "disk_count": "How many entries each column of L had on disk; see record_start.",
    "disk_index": "The rows of L's entries on disk; see record_start.",
    "disk_value": "The values of L's entries on disk; see record_start.",
    "core_start": "As the solve held L: where each column's part in memory starts in core_index "
    "and core_value.",
    "core_count": "How many entries each column of L had in memory; see core_start.",
    "core_room": "How many entries each column of L had room for in memory; see core_start.",
    "core_index": "The rows of L's entries in memory; see core_start.",
    "core_value": "The values of L's entries in memory; see core_start.",
}
CARRIES = {
    "carry_variable": "The variable of each column carried into a block; -1 for the last, which is "
    "a constant.",
    "carry_cost": "The cost of each carried column, with that of the pivots that move with it.",
    "carry_tilted_cost": "As carry_cost, under the perturbation that breaks ties.",
    "carry_lower": "The lower bound of each carried column.",
    "carry_upper": "The upper bound of each carried column.",
    "carry_count": "How many entries each carried column has in carry_row and carry_value.",
    "carry_row": "The row of each entry of the carried columns; see carry_count.",
    "carry_value": "The value of each entry of the carried columns; see carry_count.",
}
BLOCKS = {
    "block_row_start": "The first row of each block, and then the number of rows.",
    "block_column_start": "The first column of each block, and then the number of columns.",
    **_by_block(BASIS_FACTORS | CARRIES),
}
NORMAL = {
    **_matrix("matrix", "A, in standard form and with its rows in pivot order"),
    "weight": "Theta: the weight of each column at the last iterate.",
    "node_column": "The long columns. Each has a single 1 in the matrix, in its row of node_row.",
    "node_row": "The row of its own, or node, of each long column; see node_column.",
    "border_row": "The row of each entry of the long columns.",
    "border_node": "The node of the long column that each such entry is in; see node_row.",
    "border_value": "The value of each entry of the long columns; see border_row.",
    "supernode_start": "Supernode s has the pivots from element [s] of this up to [s + 1].",
    "lower_row_start": "Supernode s has the rows of lower_row from element [s] of this to [s + 1].",
    "lower_row": "The rows under each supernode's pivots, sorted; see lower_row_start.",
    "lower_value": "The factor's columns, one after another. Each goes from the diagonal down "
    "through its supernode's pivots and rows: first 1 / d, and then the entries of L D.",
}

DESCRIPTIONS = {
    "problem": Description(
        "A linear program, as ooclp read it: minimize cost^T x + offset (or maximize, if that "
        "attribute says so), with row_lower <= A x <= row_upper and column_lower <= x <= "
        "column_upper. Everything is numbered from 0.",
        PROBLEM,
    ),
    "primal": Description(
        "The primal solution of problem.h5, in its numbering and units, with the figures of the "
        f"solve and traces of its memory and page traffic. {IF_PROVIDED}",
        PRIMAL | TRACES,
    ),
    "dual": Description(
        f"The dual solution of problem.h5, in its numbering and units. {IF_PROVIDED}", DUAL
    ),
    "partial_primal": Description(f"Provisional values of the columns {PROVISIONAL}", PARTIAL),
    "partial_dual": Description(f"Provisional duals of the rows {PROVISIONAL}", PARTIAL),
    "solution": Description(
        f"ooclp's answer to a linear program, in the model's numbering and units. {IF_PROVIDED}",
        PRIMAL | DUAL | NAMES,
    ),
    "checkpoint": Description(
        "The basis or interior point from which a solve of problem.h5 can resume, in that file's "
        "numbering and units. It need be neither feasible nor optimal. What presolve has removed "
        "has zeros, or the status of a cold start.",
        CHECKPOINT,
    ),
    "factors": Description(
        "The simplex method's last basis B, and its factors of the kind in the attribute factor: "
        "B[pivot_row][:, pivot_position] = (I + lower) (diagonal + upper). For cholesky, P P^T = "
        f"L L^T with P = B[pivot_row] and L = diagonal + lower. {AS_SOLVED} {NUMBERING}",
        SOLVED_MODEL | BASIS_FACTORS | STAIRCASE_FACTORS | CHOLESKY_COLUMNS,
    ),
    "blocks": Description(
        "The blocks of periods that the forward method spilled. Each has the columns carried into "
        "it, a basis B, and factors: B[pivot_row][:, pivot_position] = (I + lower) (diagonal + "
        "upper). A block numbers its variables from 0: the carried columns, its own columns, and "
        f"the logicals of its rows. {AS_SOLVED}",
        SOLVED_MODEL | BLOCKS,
    ),
    "normal": Description(
        "The barrier method's normal equations A Theta A^T at its last iterate, with the long "
        f"columns held apart, and their factor L D L^T by supernodes. {AS_SOLVED}",
        SOLVED_MODEL | NORMAL,
    ),
}
