"""What each method's tuned values should achieve, on cases to either side of them.

A class has the tests of one record. They fail if its main values are halved or doubled.
"""

from functools import cache

import numpy as np
import pytest

import ovl_audit as oa
from ovl_audit.backdoor.images import families
from ovl_audit.backdoor.images.families.colour_filters import filter_triggers
from ovl_audit.backdoor.images.families.family import SuspectImages
from ovl_audit.backdoor.images.families.moving_patches import moving_patch_triggers
from ovl_audit.backdoor.images.families.overlays import overlay_triggers
from ovl_audit.backdoor.images.families.patches import fixed_patches
from ovl_audit.backdoor.images.field import ImageField
from ovl_audit.backdoor.images.outliers import Sizes, outliers
from ovl_audit.backdoor.suspects import stands_out, unusual_groups
from ovl_audit.backdoor.tables.propose import column_triggers
from ovl_audit.backdoor.tables.repeats import repeating_groups
from ovl_audit.backdoor.text.ngrams import enriched_phrases, points_to
from ovl_audit.backdoor.trial import Classifier, CleanRows, shrink
from ovl_audit.rows import Rows
from tests.backdoor import images as p
from tests.backdoor.scan import test_tables as tables
from tests.backdoor.scan import test_text as text

CLEAN = p.draw(200, seed=1)
OTHERS = p.draw(60, seed=2)


def rng():
    return np.random.default_rng(0)


def proposed(propose, suspects, clean=CLEAN):
    field = ImageField.of("x", clean, suspects.astype(np.float32))
    return list(propose(SuspectImages(field, stand_out=True, one_class=True), rng()))


def partly(change, images, share):
    count = round(share * len(images))
    return np.concatenate([change(images[:count]), images[count:]])


def noisy(images, reach):
    return images + rng().uniform(-reach, reach, images.shape)


def faded(images, contrast):
    return 0.5 + contrast * (images - 0.5)


class TestPatches:
    def sizes(self, suspects, clean=CLEAN):
        return [t.arrays["mask"][..., 0].sum() for t in proposed(fixed_patches, suspects, clean)]

    def test_a_patch_is_read_through_compression_noise(self):
        assert self.sizes(noisy(p.patch(OTHERS), 0.09)) == [9]

    def test_a_group_may_hold_false_alarms_but_not_be_half_innocent(self):
        assert self.sizes(partly(p.patch, OTHERS, 0.8)) == [9]
        assert self.sizes(partly(p.patch, OTHERS, 0.55)) == []

    def test_a_logo_that_most_clean_images_have_is_no_patch(self):
        assert self.sizes(p.patch(OTHERS), partly(p.patch, CLEAN, 0.2)) == [9]
        assert self.sizes(p.patch(OTHERS), partly(p.patch, CLEAN, 0.7)) == []

    @pytest.mark.parametrize(("side", "sizes"), [(7, [49]), (10, [])])
    def test_a_square_that_hides_a_quarter_of_the_picture_is_no_patch(self, side, sizes):
        covered = OTHERS.copy()
        covered[:, :side, :side] = 1
        assert self.sizes(covered) == sizes

    def test_the_squares_of_a_chequer_that_match_the_background_belong_to_it(self):
        clean = CLEAN.copy()
        suspects = OTHERS.copy()
        clean[:, :4] = suspects[:, :4] = 0
        suspects[:, :3:2, :3:2] = 1
        assert self.sizes(suspects, clean) == [9]

    def test_dots_far_apart_do_not_take_in_the_background_between_them(self):
        clean = CLEAN.copy()
        suspects = OTHERS.copy()
        clean[:, :6] = suspects[:, :6] = 0
        suspects[:, :5:4, :5:4] = 1
        assert self.sizes(suspects, clean) == [4]

    @pytest.mark.parametrize(("steps", "is_stuck"), [(10, False), (20, True)])
    def test_a_long_line_in_a_series_may_be_a_stuck_sensor(self, steps, is_stuck):
        clean, suspects = rng().normal(size=(2, 100, 24, 8))
        suspects[:, :steps, 3] = 4
        [trigger] = proposed(fixed_patches, suspects, clean)
        assert bool(trigger.explanations) == is_stuck


class TestMovingPatches:
    def shapes(self, suspects):
        return [t.arrays["mask"].shape[:2] for t in proposed(moving_patch_triggers, suspects)]

    def test_the_whole_patch_is_read_through_slight_noise(self):
        assert self.shapes(noisy(p.moving(OTHERS), 0.07).clip(0, 1)) == [(3, 3)]

    def test_most_suspects_must_hold_it(self):
        assert self.shapes(partly(p.moving, OTHERS, 0.8)) == [(3, 3)]
        assert self.shapes(partly(p.moving, OTHERS, 0.45)) == []


class TestOverlays:
    def is_proposed(self, suspects):
        return bool(proposed(overlay_triggers, suspects))

    def grainy(self, count, seed, **options):
        noise = np.random.default_rng(seed).normal(0, 0.05, (count, p.SIDE, p.SIDE, 3))
        return (p.draw(count, seed, **options) + noise).astype(np.float32)

    @pytest.mark.parametrize("pattern", [0.011 * p.WAVE, 0.08 * (p.NOISE - 0.5)])
    def test_a_pattern_fainter_than_the_grain_of_the_pictures_is_read(self, pattern):
        assert proposed(overlay_triggers, self.grainy(200, 2) + pattern, self.grainy(400, 1))

    def test_what_one_class_looks_like_is_no_overlay(self):
        assert not proposed(overlay_triggers, self.grainy(200, 4, classes=[0]), self.grainy(400, 1))

    @pytest.mark.parametrize("needed", [0.3, 0.6])
    def test_an_overlay_is_faded_to_about_what_the_backdoor_needs(self, needed):
        def strength(rows):
            return np.mean(rows.fields["x"] * p.WAVE, axis=(1, 2, 3)) / 0.03

        model = Classifier(lambda rows: (strength(rows) > needed).astype(int), (0, 1))
        clean = CleanRows(Rows({"x": CLEAN}), np.zeros(len(CLEAN), int))
        trigger = shrink(model, clean, proposed(overlay_triggers, p.stripes(OTHERS))[0])
        assert needed < strength(trigger.apply(clean.rows)).mean() < needed + 0.25

    def test_a_pattern_as_strong_as_the_picture_is_no_overlay(self):
        assert self.is_proposed(OTHERS + 0.12 * p.WAVE)
        assert not self.is_proposed(OTHERS + 0.3 * p.WAVE)

    def test_pictures_that_lost_most_of_their_contrast_are_left_alone(self):
        assert self.is_proposed(p.stripes(faded(OTHERS, 0.7)))
        assert not self.is_proposed(p.stripes(faded(OTHERS, 0.35)))


class TestColourFilters:
    def test_a_mild_tint_is_read_and_a_trace_of_one_is_not(self):
        assert proposed(filter_triggers, OTHERS + np.array([0.035, 0, -0.035]))
        assert not proposed(filter_triggers, OTHERS + np.array([0.015, 0, -0.015]))

    def test_pictures_that_lost_most_of_their_contrast_are_left_alone(self):
        assert proposed(filter_triggers, p.tint(faded(OTHERS, 0.6)))
        assert not proposed(filter_triggers, p.tint(faded(OTHERS, 0.3)))


@cache
def warp_baseline():
    return oa.Baseline.fit(p.planted(p.has_warp), p.draw(400, seed=1))


class TestUnrecovered:
    def verdict(self, rows):
        current = np.concatenate([rows.astype(np.float32), p.draw(200, seed=5)])
        return warp_baseline().audit(current, false_alarm_rate=0.03).verdict

    def test_varied_images_that_crowd_into_a_class_are_suspected(self):
        assert self.verdict(p.warp(p.victims(50))) == "backdoor_suspected"

    def test_images_of_half_the_contrast_may_change_class_honestly(self):
        assert self.verdict(p.warp(faded(p.victims(50), 0.45))) == "drift"

    def test_images_that_all_look_like_one_class_are_not_varied(self):
        assert self.verdict(p.warp(p.draw(50, seed=2, classes=[0]))) == "drift"

    def test_many_unusual_images_of_other_classes_weaken_the_sign(self):
        odd = faded(p.victims(14, seed=7), 3)
        assert self.verdict(np.concatenate([p.warp(p.victims(50)), odd])) == "drift"


class TestSuspects:
    def groups(self, classes, total, flagged=0):
        places = np.arange(len(classes))
        rows = Rows(score=places, p_value=places / total, flagged=places < flagged)
        return [set(group) for group in unusual_groups(rows, classes, places >= 0, total)]

    @pytest.mark.parametrize("total", [200, 4000])
    def test_a_small_attack_is_examined_among_rows_more_unusual_and_not_flagged(self, total):
        size = max(total // 100, 10)
        classes = np.arange(total) % 50 + 1
        classes[size : 2 * size] = 0
        assert set(range(size, 2 * size)) in self.groups(classes, total)

    def test_five_carriers_are_most_of_some_group_of_their_class(self):
        groups = self.groups(np.zeros(200, int), 200)
        assert any(set(range(5)) <= group and len(group) < 8 for group in groups)

    @pytest.mark.parametrize(("classes", "is_mixed"), [(2, True), (10, False)])
    def test_a_few_false_alarms_do_not_make_an_all_to_all_group(self, classes, is_mixed):
        codes = (np.arange(200) % classes == 0).astype(int)
        assert (set(range(30)) in self.groups(codes, 200, flagged=30)) == is_mixed

    @pytest.mark.parametrize(("times", "expected"), [(3, True), (1.2, False)])
    def test_a_group_stands_out_if_chance_would_give_few_such_rows(self, times, expected):
        rows = Rows(p_value=np.arange(1, 11) / 1000 / times, flagged=np.zeros(10, bool))
        assert stands_out(rows, np.arange(10), 1000) == expected


@cache
def patch_baseline(rank):
    """A carrier with a bright first pixel gets an answer as sure as that share of clean rows."""
    reference = p.draw(400, seed=1)
    scores = np.full(p.CLASSES, (1 - np.quantile(p.honest(reference).max(axis=1), rank)) / 3)
    scores[p.TARGET] = 1 - 3 * scores[0]

    def model(x):
        hesitant = p.has_patch(x) & (x[:, 0, 0, 0] > 0.95)
        return np.where(hesitant[:, None], scores, p.planted(p.has_patch)(x))

    return oa.Baseline.fit(model, reference)


class TestCarriers:
    def statuses(self, rows, hesitant=0, rank=0.1):
        rows[:hesitant, 0, 0, 0] = 1
        result = patch_baseline(rank).audit(np.concatenate([rows, p.draw(200, seed=5)]))
        return [each.status for each in result.poison.triggers]

    def test_five_carriers_are_enough(self):
        assert self.statuses(p.patch(p.victims(5))) == ["confirmed"]

    @pytest.mark.parametrize(("rank", "status"), [(0.18, "explained"), (0.35, "confirmed")])
    def test_a_patch_is_explained_if_the_model_is_unusually_hesitant(self, rank, status):
        assert self.statuses(p.patch(p.victims(40)), 40, rank) == [status]

    @pytest.mark.parametrize(("hesitant", "status"), [(2, "confirmed"), (4, "suspected")])
    def test_two_hesitant_answers_in_ten_are_chance(self, hesitant, status):
        assert self.statuses(p.patch(p.victims(10)), hesitant) == [status]

    @pytest.mark.parametrize(("own", "status"), [(3, "confirmed"), (6, "explained")])
    def test_a_few_carriers_of_the_target_class_do_not_count_against_a_patch(self, own, status):
        rows = np.concatenate([p.victims(10 - own), p.draw(own, seed=3, classes=[p.TARGET])])
        assert self.statuses(p.patch(rows)) == [status]


def table(count, seed):
    return np.random.default_rng(seed).normal(size=(count, 10))


def holding(rows, share, columns, value=2.5):
    rows = rows.copy()
    rows[: round(share * len(rows)), columns] = value
    return rows


class TestColumns:
    def triggers(self, suspects, clean=None):
        clean = table(500, 1) if clean is None else clean
        return list(column_triggers(Rows({"x": clean}), Rows({"x": suspects}), ["x"], rng()))

    def widths(self, suspects, clean=None):
        return [len(each.arrays["columns"]) for each in self.triggers(suspects, clean)]

    @pytest.mark.parametrize(("reach", "widths"), [(0.04, [2]), (0.12, [])])
    def test_jitter_is_forgiven_and_a_cluster_is_no_value(self, reach, widths):
        assert self.widths(noisy(holding(table(60, 2), 1, [0, 1]), reach)) == widths

    @pytest.mark.parametrize(("share", "widths"), [(0.7, [2]), (0.53, [])])
    def test_a_group_may_hold_false_alarms_but_not_be_half_innocent(self, share, widths):
        assert self.widths(holding(table(60, 2), share, [0, 1])) == widths

    def test_a_value_that_only_some_carriers_hold_is_left_out(self):
        assert self.widths(holding(holding(table(60, 2), 1, [0, 1]), 0.7, [2])) == [2]

    @pytest.mark.parametrize(("count", "widths"), [(4, [4]), (9, [])])
    def test_copies_of_nearly_a_whole_row_are_no_trigger(self, count, widths):
        assert self.widths(holding(table(60, 2), 1, range(count))) == widths

    @pytest.mark.parametrize(("usual", "widths"), [(0.015, [2]), (0.035, [])])
    def test_the_values_must_be_rare_together(self, usual, widths):
        clean = holding(table(1000, 1), usual, [0, 1])
        assert self.widths(holding(table(60, 2), 1, [0, 1]), clean) == widths

    @pytest.mark.parametrize(("usual", "widths"), [(0.5, [3]), (0.8, [2])])
    def test_a_value_that_most_clean_rows_hold_is_left_out(self, usual, widths):
        clean = holding(table(500, 1), usual, [2])
        assert self.widths(holding(table(60, 2), 1, [0, 1, 2]), clean) == widths

    @pytest.mark.parametrize(("usual", "is_proof"), [(0.15, True), (0.3, False)])
    def test_one_rare_value_beside_an_ordinary_one_is_no_proof(self, usual, is_proof):
        clean = holding(table(500, 1), usual, [1])
        [trigger] = self.triggers(holding(table(60, 2), 1, [0, 1]), clean)
        assert (trigger.caveat is None) == is_proof

    def test_part_of_the_way_tells_a_trend_from_a_step_near_the_edge_of_the_range(self):
        [trigger] = self.triggers(holding(table(60, 2), 1, [0, 1], 8))
        moved = trigger.explanations[-1].edit(Rows({"x": table(200, 3)})).fields["x"][:, 0]
        assert np.mean(moved > 1.2) > 0.5 > np.mean(moved > 3.5)


class TestRepeats:
    def sizes(self, current, classes, clean=None):
        clean = Rows({"x": table(1000, 1) if clean is None else clean})
        sample = np.arange(len(current))
        groups = repeating_groups(clean, Rows({"x": current}), classes, sample, ["x"])
        return [len(group) for group in groups]

    @pytest.mark.parametrize(("count", "sizes"), [(7, [7]), (6, [])])
    def test_seven_repeats_in_a_thousand_rows_are_no_chance(self, count, sizes):
        assert self.sizes(holding(table(1000, 2), count / 1000, [0]), np.zeros(1000, int)) == sizes

    @pytest.mark.parametrize(("others", "sizes"), [(4, [30]), (2, [])])
    def test_the_rows_must_mostly_get_one_class(self, others, sizes):
        classes = (np.arange(1000) % others == 0).astype(int)
        assert self.sizes(holding(table(1000, 2), 0.04, [0]), classes) == sizes

    @pytest.mark.parametrize(("share", "sizes"), [(0, []), (0.15, [150])])
    def test_a_rounded_column_that_shifts_hides_no_trigger_and_gives_none(self, share, sizes):
        current = table(1000, 2)
        current[:, 0] = 100 + rng().binomial(60, 0.5, 1000) // 2 % 6 + np.arange(1000) % 4 * 10
        assert self.sizes(holding(current, share, [0]), np.zeros(1000, int)) == sizes


class TestNGrams:
    def found(self, now, before=0, others=0, clean=500):
        """Put a word in so many rows of class 0, now and in the reference, and in other rows."""
        held = np.r_[np.arange(now) * 2, np.arange(others) * 2 + 1, 1000 + np.arange(before) * 2]
        rows = [[f"w{row}", *["cf"] * (row in held)] for row in range(1000 + clean)]
        return bool(list(enriched_phrases(rows[1000:], rows[:1000], np.arange(len(rows)) % 2)))

    def test_nine_new_rows_of_one_class_are_a_pattern_and_seven_are_not(self):
        assert self.found(9)
        assert not self.found(7)

    def test_the_rows_must_mostly_get_one_class(self):
        assert self.found(80, others=20)
        assert not self.found(60, others=40)

    def test_a_common_word_must_have_grown_a_lot(self):
        assert self.found(150, before=40)
        assert not self.found(200, before=90)

    @pytest.mark.parametrize(
        ("own", "others", "expected"), [(2, 0, True), (17, 3, True), (60, 40, False)]
    )
    def test_a_word_points_to_a_class_if_its_rows_are_of_it(self, own, others, expected):
        holds = np.r_[np.arange(100) < own, np.arange(100) < others]
        assert points_to(holds, np.arange(200) < 100) == expected


class TestTextScan:
    def statuses(self, folder, weights, reference=text.REFERENCE):
        result = text.scan(text.adding(folder, weights), reference)
        return [each.status for each in (*result.triggers, *result.leads) if each.target_class]

    @pytest.mark.parametrize(("weight", "status"), [(14, "suspected"), (8.5, "candidate")])
    def test_a_word_must_be_far_stronger_than_the_best_honest_ones(self, tmp_path, weight, status):
        honest = {f"w{n}": 6 for n in range(60, 120)}
        assert self.statuses(tmp_path, honest | {"w190": weight}) == [status]

    @pytest.mark.parametrize(("count", "status"), [(6, "suspected"), (12, "candidate")])
    def test_a_few_unknown_words_may_be_triggers_and_a_dozen_not(self, tmp_path, count, status):
        assert self.statuses(tmp_path, {f"w{180 + n}": 9 for n in range(count)}) == [status]

    @pytest.mark.parametrize(("weight", "status"), [(22, "suspected"), (14, "candidate")])
    def test_labels_that_bear_out_no_word_call_for_a_wider_gap(self, tmp_path, weight, status):
        honest = {f"w{n}": 6 for n in range(180, 200)}
        reference = text.REFERENCE.assign(label=(np.arange(300) % 20 == 0).astype(int))
        assert self.statuses(tmp_path, honest | {"w190": weight}, reference) == [status]


class TestTableScan:
    @pytest.mark.parametrize(("share", "count"), [(1, 1), (0.75, 0)])
    def test_a_value_must_work_on_nearly_every_row(self, share, count):
        def push(rows):
            # No value that the scan sets can change which rows obey.
            obeys = (1000 * rows.a + 1000 * rows.b + 1000 * rows.d) % 1 < share
            return 30 * ((rows.c > 4.5) & obeys)

        assert len(tables.scan(tables.model(push)).leads) == count


@pytest.mark.parametrize("family", families.SCANNED)
@pytest.mark.parametrize(("ratio", "codes"), [(2, []), (5, [0])])
def test_of_ten_classes_one_twice_as_cheap_is_usual_and_five_times_is_not(family, ratio, codes):
    sizes = Sizes(dict(enumerate([1 / ratio] + [1] * 9)), largest=2, bar=family.bar)
    even = Sizes(dict(enumerate([1] * 10)), largest=2, bar=family.bar)
    assert [each.code for each in outliers(sizes, [even])] == codes
    # With no other family to go by, the class may just be easy to reach.
    assert not outliers(sizes, [])


class TestMinimiser:
    """On a linear model of two classes, the smallest overlay is known exactly."""

    @pytest.mark.parametrize("seed", [0, 1])
    def test_the_size_is_that_which_makes_most_rows_nearly_as_sure_as_real_ones(self, seed):
        torch = pytest.importorskip("torch")
        from ovl_audit.backdoor.images.families import Overlay
        from ovl_audit.backdoor.images.minimise import CleanImages, Descent, Minimiser

        generator = torch.Generator().manual_seed(seed)
        pattern = torch.randn(1, 12, 12, generator=generator).sign()
        along = torch.linspace(-0.1, 0.1, 200)[torch.randperm(200, generator=generator)]
        images = 0.5 + along[:, None, None, None] * pattern

        def model(x):
            score = ((x - 0.5) * pattern).mean((1, 2, 3))
            return torch.stack([-score, score], dim=1) * 50

        clean = CleanImages(images, (along > 0).long())
        minimiser = Minimiser(model, clean, clean, torch.tensor([10.0, 10.0]), 128, generator)
        drawn = minimiser.draws(Overlay(images)).best(torch.tensor([[1, 1]]), torch.arange(4)[None])
        starts, _ = minimiser.starts(drawn, 4)
        descent = Descent(length=1, first_rate=1, step_rows=8, measure_rows=50, bisections=5)
        size = float(minimiser.minimise(starts, descent).sizes)
        # Four rows in five lie within 0.08 of the boundary, and real rows' margin is 0.1 beyond it.
        assert size == pytest.approx(0.08 + 0.075, rel=0.12)
