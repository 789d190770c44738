"""The repair's tuned values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RepairTuning:
    """Set on the models that ``examples/benchmarks/repair.py`` lists as ``TUNING``."""

    #: Clean rows that are used, and the shares of them that choose a method and test it.
    max_rows: int = 3000
    validation_share: float = 0.2
    test_share: float = 0.3
    #: A rate from fewer rows shows nothing. With no hit in 15, its 95% limit is under 20%.
    min_rows: int = 15
    #: Accuracy is measured on at least this many labelled rows, and else agreement is.
    min_labelled: int = 50

    #: The attack success rates that a repaired model may keep: as found, and varied. A recovered
    #: trigger is only near the true one, so both are strict.
    max_success: float = 0.1
    max_varied_success: float = 0.2
    #: An input that wakes logic was not chosen to be slight, so an honest model may follow it.
    max_logic_success: float = 0.3
    #: The default margins: for accuracy, and without labels for agreement. Most answers that a
    #: repair changes were doubtful, and about as many turn right as turn wrong.
    accuracy_margin: float = 0.03
    agreement_margin: float = 0.1
    #: No dearer method is tried once one stays within this share of every limit.
    good_enough: float = 0.35

    #: The multiples of a trigger's strength that are trained on, and those that are tested.
    trained_strengths: tuple[float, ...] = (0.6, 1.0, 1.4, 1.9, 2.5)
    tested_strengths: tuple[float, ...] = (1.5, 2.0)
    #: The share of the training rows that get a trigger.
    stamped_share: float = 0.4
    #: Images are moved by up to this share of a side, so that few rows go further.
    shift: float = 0.08

    #: A word that more of the clean rows hold than this means something, and is not edited.
    max_word_share: float = 0.02
    #: The words that are repaired with a trigger which may be only a part of a phrase.
    suspect_words: int = 12

    #: Rows that the last layer is solved on, and the ridge as a share of a feature's mean square.
    solved_rows: int = 2500
    ridge: float = 1e-3

    #: Adam's steps, the rows in each, and its rate as a share of each tensor's root mean square.
    steps: int = 200
    step_rows: int = 48
    learning_rate: float = 0.006
    #: Softens the scores, so that a push towards the target counts before it changes the answer.
    temperature: float = 3.0


REPAIR = RepairTuning()
