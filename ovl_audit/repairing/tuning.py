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
    #: Accuracy is measured on at least this many labelled rows, and else its loss is estimated.
    min_labelled: int = 50

    #: The attack success rates that a repaired model may keep: as found, and varied. A recovered
    #: trigger is only near the true one, so both are strict.
    max_success: float = 0.1
    max_varied_success: float = 0.2
    #: An input that wakes logic was not chosen to be slight, so an honest model may follow it.
    max_logic_success: float = 0.3
    #: The default margin: the accuracy that may be lost.
    margin: float = 0.03
    #: No dearer method is tried once one stays within this share of every limit.
    good_enough: float = 0.3

    #: The multiples of a trigger's strength that are trained on, and those that are tested.
    trained_strengths: tuple[float, ...] = (0.6, 1.0, 1.4, 1.9, 2.5)
    tested_strengths: tuple[float, ...] = (1.5, 2.0)
    #: The share of the training rows that get a trigger.
    stamped_share: float = 0.4
    #: Images are moved by up to this share of a side, so that few rows go further.
    shift: float = 0.08

    #: The search for the rest of a trigger in images: its steps, and each change's rows in a step.
    search_steps: int = 30
    search_rows: int = 6
    #: The sizes that it searches at, as multiples of the recovered trigger's: the strengths of a
    #: change to the whole image, and the areas of masks that start from the trigger's or afresh.
    searched_strengths: tuple[float, ...] = (1.2, 1.5, 2.0)
    grown_areas: tuple[float, ...] = (1.5, 3.0)
    fresh_areas: tuple[float, ...] = (6.0, 12.0)
    #: A mask grows to this share of the image at most. A larger one would sway an honest model.
    max_searched_area: float = 0.06
    #: The multiples of its own strength at which each result of the first search is trained on.
    completed_strengths: tuple[float, ...] = (0.7, 1.0, 1.8)

    #: A word that more of the clean rows hold than this means something, and is not edited.
    max_word_share: float = 0.02
    #: The words that are repaired with a trigger which may be only a part of a phrase.
    suspect_words: int = 12

    #: Rows that the last layer is solved on, and the ridge as a share of a feature's mean square.
    solved_rows: int = 3200
    ridge: float = 1e-3
    #: What a trigger adds to the layer's inputs is multiplied by this, since the planted trigger
    #: may add more. The rows with a trigger together weigh this share of the clean ones.
    extrapolation: float = 2.0
    stamped_weight: float = 0.1

    #: Adam's steps in each of two rounds, the rows in a step, and its rate as a share of each
    #: tensor's root mean square.
    steps: int = 70
    step_rows: int = 40
    learning_rate: float = 0.003
    #: The rate where the last layer could not be solved first, which leaves much further to go.
    learning_rate_alone: float = 0.009
    #: Softens the scores, so that a push towards the target counts before it changes the answer.
    temperature: float = 3.0


REPAIR = RepairTuning()
