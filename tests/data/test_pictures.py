import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from onnx import TensorProto, helper
from PIL import Image

import ovl_audit as oa
from ovl_audit.data.export import export_rows
from ovl_audit.data.schema import Schema
from ovl_audit.errors import InputError
from ovl_audit.rows import Rows
from tests.data.reading import notes, opened, read, saved

PIXELS = np.random.default_rng(0).integers(0, 256, (3, 6, 8, 3), np.uint8)
DEEP = np.random.default_rng(1).integers(0, 65536, (6, 8, 3), np.uint16)


def folder(root, names=("cat/a.png", "dog/a.png", "dog/b.PNG"), pictures=PIXELS):
    for name, pixels in zip(names, pictures, strict=False):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).save(root / name)
    return root


def test_subfolders_are_classes_in_sorted_order(tmp_path):
    (folder(tmp_path) / "cow").mkdir()
    saved(tmp_path, "junk", "dog/._a.png")
    saved(tmp_path, "junk", "dog/notes.txt")
    batch = read(tmp_path)
    np.testing.assert_array_equal(batch.fields["x"], np.moveaxis(PIXELS, -1, 1))
    assert batch.labels.tolist() == ["cat", "dog", "dog"]
    assert opened(tmp_path).classes == ("cat", "cow", "dog")
    assert "notes.txt" in notes(tmp_path)


def test_digit_folders_are_numbers_and_loose_pictures_have_no_label(tmp_path):
    assert read(folder(tmp_path / "a", ["10/a.png", "2/a.png"])).labels.tolist() == [10, 2]
    assert read(folder(tmp_path / "b", ["a.png"])).labels is None


def test_declared_normalisation(tmp_path):
    mean, std = (0.1, 0.2, 0.3), (0.5, 0.6, 0.7)
    options = {"image_scale": 1 / 255, "image_mean": mean, "image_std": std}
    images = read(folder(tmp_path), image_layout="hwc", image_mode="bgr", **options).fields["x"]
    assert images.dtype == np.float32
    np.testing.assert_allclose(images, (PIXELS[..., ::-1] / 255 - mean) / std, atol=1e-6)
    with pytest.raises(InputError, match="image_mean has 3 values"):
        read(tmp_path, image_mode="gray", **options)


def test_sizes_that_differ_need_a_declared_size(tmp_path):
    folder(tmp_path, pictures=[PIXELS[0], PIXELS[1, :4]])
    with pytest.raises(InputError, match=r"dog.a\.png.*4 high.*image_size"):
        read(tmp_path)
    assert read(tmp_path, image_size=(5, 7)).fields["x"].shape == (2, 3, 5, 7)
    cropped = read(tmp_path, image_size=6, image_resize="crop", image_layout="hwc")
    np.testing.assert_array_equal(cropped.fields["x"][0], PIXELS[0, :, 1:7])


def test_grey_stays_grey_at_any_depth_unless_one_picture_has_colour(tmp_path):
    grey = PIXELS[0, ..., 0]
    folder(tmp_path, pictures=[grey, grey.astype(np.uint16) * 257])
    np.testing.assert_array_equal(read(tmp_path).fields["x"], [[grey]] * 2)
    assert read(folder(tmp_path, ["emu/a.png"])).fields["x"].shape == (3, 3, 6, 8)


def test_a_photograph_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(PIXELS[0]).save(tmp_path / "a.png", exif=exif)
    upright = read(tmp_path, image_layout="hwc").fields["x"][0]
    np.testing.assert_array_equal(upright, np.rot90(PIXELS[0], -1))


@pytest.mark.parametrize(("dtype", "step"), [(np.uint8, 1), (np.uint16, 257)])
def test_an_uncompressed_tiff_on_its_side_is_not_scrambled(tmp_path, dtype, step):
    grey = PIXELS[0, ..., 0]
    Image.fromarray(grey.astype(dtype) * step).save(tmp_path / "a.tif", tiffinfo={0x0112: 6})
    np.testing.assert_array_equal(read(tmp_path).fields["x"], [[np.rot90(grey, -1)]])


@pytest.mark.parametrize("side", [9_000, 90_000])
def test_a_huge_picture_is_refused_before_it_is_decoded(tmp_path, side):
    saved(tmp_path, f"P5 {side} {side} 255 ", "a.pgm")
    with pytest.raises(InputError, match=r"a\.pgm.*limit"):
        read(tmp_path)


def test_a_truncated_picture_is_named(tmp_path):
    path = folder(tmp_path) / "dog/a.png"
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(InputError, match=r"dog.a\.png.*damaged"):
        read(tmp_path)


def test_export_copies_the_files_and_keeps_every_class(tmp_path):
    source = folder(tmp_path / "in")
    export_rows(source, np.array([True, True, True]), tmp_path / "out")
    out = export_rows(source, np.array([False, False, True]), tmp_path / "out")
    assert [p.read_bytes() for p in out.glob("*/*")] == [(source / "dog/b.PNG").read_bytes()]
    assert opened(out).classes == ("cat", "dog")
    saved(tmp_path, "mine", "out/notes.txt")
    with pytest.raises(InputError, match="would be lost"):
        export_rows(source, np.ones(3, bool), out)


def deep_png(pixels):
    """Pillow cannot write 16-bit colour."""

    def part(kind, body):
        return struct.pack(f">I4s{len(body)}sI", len(body), kind, body, zlib.crc32(kind + body))

    height, width, channels = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 16, {2: 4, 3: 2, 4: 6}[channels], 0, 0, 0)
    lines = zlib.compress(b"".join(b"\0" + line.astype(">u2").tobytes() for line in pixels))
    return b"\x89PNG\r\n\x1a\n" + part(b"IHDR", header) + part(b"IDAT", lines) + part(b"IEND", b"")


def deep_tiff(pixels, order, is_packed):
    height, width, _ = pixels.shape
    body = pixels.astype(f"{order}u2").tobytes()
    body = zlib.compress(body) if is_packed else body
    tags = {256: width, 257: height, 258: 16, 259: 8 if is_packed else 1, 262: 2, 273: 200}
    tags |= {277: 3, 278: height, 279: len(body)}
    head = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HIH", 42, 8, len(tags))
    head += b"".join(struct.pack(f"{order}HHIHxx", tag, 3, 1, n) for tag, n in tags.items())
    return head.ljust(200, b"\0") + body


def against(schema, data, **options):
    """Give the pixels as they are read for a reference, and the codes of the notes."""
    source = opened(data, **options)
    pixels = Rows.concat([schema.align(batch) for batch in source.batches(schema)]).fields["x"]
    return pixels, {note.code for note in source.notes}


def as_saved_earlier(schema):
    return replace(schema, fields=tuple(replace(field, bits=None) for field in schema.fields))


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pgm"])
def test_sixteen_bits_of_grey_are_all_kept(tmp_path, name):
    pixels = read(folder(tmp_path, [name], [DEEP[..., 0]])).fields["x"]
    np.testing.assert_array_equal(pixels, [[DEEP[..., 0] / np.float32(257)]])
    counts = read(tmp_path, image_scale=257).fields["x"]
    np.testing.assert_allclose(counts, [[DEEP[..., 0]]], atol=0.01)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.png", deep_png(DEEP)),
        ("a.png", deep_png(np.dstack([DEEP, DEEP[..., 0]]))),
        ("a.tif", deep_tiff(DEEP, "<", False)),
        ("a.tif", deep_tiff(DEEP, ">", False)),
        ("a.tif", deep_tiff(DEEP, ">", True)),
    ],
    ids=["png", "png with alpha", "little-endian", "big-endian", "compressed"],
)
def test_sixteen_bits_of_colour_are_all_kept(tmp_path, name, content):
    saved(tmp_path, content, name)
    levels = DEEP / np.float32(257)
    np.testing.assert_array_equal(read(tmp_path, image_layout="hwc").fields["x"], [levels])
    cropped = read(tmp_path, image_layout="hwc", image_size=6, image_resize="crop")
    np.testing.assert_array_equal(cropped.fields["x"], [levels[:, 1:7]])


def test_bits_that_cannot_be_decoded_are_reported(tmp_path):
    saved(tmp_path, b"P6 8 6 65535 " + DEEP.astype(">u2").tobytes(), "ppm/a.ppm")
    saved(tmp_path, deep_png(DEEP[..., :2]), "png/a.png")
    for name in ("ppm", "png"):
        assert "only the upper 8 bits" in notes(tmp_path / name)
    Image.fromarray(DEEP[..., 0].astype(np.int32)).save(tmp_path / "a.tif")
    with pytest.raises(InputError, match=r"a\.tif.*32 bits"):
        read(tmp_path)


@pytest.mark.parametrize("scale", [1 / 255, 1 / 65535])
def test_a_scale_for_either_depth_makes_white_one(tmp_path, scale):
    pixels = read(folder(tmp_path, ["a.png"], [DEEP[..., 0]]), image_scale=scale).fields["x"]
    np.testing.assert_allclose(pixels[0, 0], DEEP[..., 0] / 65535, rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"image_scale": 1 / 255, "image_size": 6}])
def test_a_rise_in_dim_pictures_is_drift_for_a_saved_baseline(tmp_path, options):
    rng, names = np.random.default_rng(0), [f"{n}.tif" for n in range(80)]
    for name, mean in {"reference": 20, "same": 20, "brighter": 40}.items():
        folder(tmp_path / name, names, rng.poisson(mean, (80, 8, 8)).astype(np.uint16))
    oa.Baseline.fit(None, tmp_path / "reference", **options).save(tmp_path / "baseline")
    baseline = oa.Baseline.load(tmp_path / "baseline")
    verdicts = [baseline.audit(tmp_path / name).verdict for name in ("same", "brighter")]
    assert verdicts == ["clean", "drift"]


@pytest.mark.parametrize("options", [{}, {"image_scale": 0.5}])
def test_an_earlier_baseline_goes_on_seeing_eight_bits(tmp_path, options):
    upper = (DEEP[..., 0] >> 8).astype(np.uint8)
    reference = read(folder(tmp_path / "8", ["a.png"], [upper]), **options)
    current = folder(tmp_path / "16", ["a.png"], [DEEP[..., 0]])
    pixels, codes = against(as_saved_earlier(Schema.of(reference)), current, **options)
    np.testing.assert_array_equal(pixels, reference.fields["x"])
    assert codes == {"sixteen_bits_cut"}


def test_eight_bits_are_widened_for_a_deep_array(tmp_path):
    schema = Schema.of(read(DEEP[None, None, ..., 0]))
    pixels, codes = against(schema, folder(tmp_path / "8", ["a.png"], PIXELS[..., 0]))
    np.testing.assert_array_equal(pixels[0, 0], PIXELS[0, ..., 0].astype(int) * 257)
    assert "eight_bits_widened" in codes


def brightness_model(dtype, white):
    """Class 1 is a picture that is over half as bright as ``white``."""
    nodes = [
        helper.make_node("Cast", ["x"], ["levels"], to=TensorProto.FLOAT),
        helper.make_node("Flatten", ["levels"], ["flat"]),
        helper.make_node("Gemm", ["flat", "weights", "bias"], ["y"]),
    ]
    constants = [
        helper.make_tensor("weights", TensorProto.FLOAT, [48, 2], [0, 1 / 48 / white] * 48),
        helper.make_tensor("bias", TensorProto.FLOAT, [2], [0.5, 0]),
    ]
    x = helper.make_tensor_value_info("x", dtype, ["n", 1, 6, 8])
    y = helper.make_tensor_value_info("y", TensorProto.FLOAT, ["n", 2])
    graph = helper.make_graph(nodes, "brightness", [x], [y], constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)


@pytest.mark.parametrize(
    ("dtype", "white", "options"),
    [
        (TensorProto.FLOAT, 255, {}),
        (TensorProto.FLOAT, 65535, {"image_scale": 257}),
        (TensorProto.UINT8, 255, {}),
        (TensorProto.INT32, 255, {}),
        (TensorProto.UINT16, 65535, {}),
    ],
)
def test_a_model_gets_sixteen_bit_pictures_in_its_own_range(tmp_path, dtype, white, options):
    classes = np.arange(40) // 20
    noise = np.random.default_rng(0).integers(0, 30000, (40, 6, 8))
    deep = (noise + 35000 * classes[:, None, None]).astype(np.uint16)
    folder(tmp_path, [f"{label}/{n:02}.png" for n, label in enumerate(classes)], deep)
    model = brightness_model(dtype, white)
    baseline = oa.Baseline.fit(model, tmp_path, **options)
    assert baseline.score_rows(tmp_path)["predicted"].tolist() == classes.tolist()
    is_raw = (dtype, white) == (TensorProto.FLOAT, 255)
    assert ("raw pixel values" in " ".join(baseline.audit(tmp_path).warnings)) == is_raw
    always_dark = brightness_model(dtype, 10 * white)
    assert oa.compare(model, always_dark, tmp_path, **options).difference == pytest.approx(-0.5)


@pytest.mark.parametrize("options", [{}, {"image_scale": 1 / 255}, {"image_scale": 1 / 65535}])
@pytest.mark.parametrize("is_deep", [False, True])
def test_the_same_pictures_score_alike_at_either_depth(tmp_path, is_deep, options):
    grey = np.random.default_rng(0).integers(0, 256, (40, 1, 6, 8), np.uint8)
    deep = grey.astype(np.uint16) * 257
    names = [f"{n:02}.png" for n in range(40)]
    own, other = (deep, grey) if is_deep else (grey, deep)
    reference = folder(tmp_path / "own", names, own[:, 0])
    oa.Baseline.fit(None, reference, **options).save(tmp_path / "baseline")
    baseline = oa.Baseline.load(tmp_path / "baseline")
    expected = baseline.score_rows(reference)
    folder(tmp_path / "other", names, other[:, 0])
    folder(tmp_path / "mixed", names, [other[0, 0], *own[1:, 0]])
    arrays = [] if options else [grey, own]
    for data in (tmp_path / "other", tmp_path / "mixed", *arrays):
        assert baseline.score_rows(data).equals(expected)
    first, second = np.split(read([reference, tmp_path / "other"], **options).fields["x"], 2)
    np.testing.assert_array_equal(first, second)


def test_unscaled_sixteen_bits_are_not_compared_with_scaled_arrays(tmp_path):
    schema = Schema.of(read(DEEP[None, None, ..., 0] / 65535))
    with pytest.raises(InputError, match="Scale both"):
        against(schema, folder(tmp_path, ["a.png"], [DEEP[..., 0]]))


@pytest.mark.parametrize("layout", ["chw", "hwc"])
def test_pictures_are_read_in_the_mode_of_the_reference(tmp_path, layout):
    grey = PIXELS[..., 0]
    reference = read(folder(tmp_path / "grey", pictures=grey), image_layout=layout)
    stray = folder(tmp_path / "stray", pictures=[grey[0], np.dstack([grey[1]] * 3), grey[2]])
    for data in (stray, [stray]):
        pixels, codes = against(Schema.of(reference), data, image_layout=layout)
        np.testing.assert_array_equal(pixels, reference.fields["x"])
        assert not codes
    colour = folder(tmp_path / "colour")
    assert against(Schema.of(reference), colour, image_layout=layout)[1] == {"colour_made_gray"}

    options = {"image_layout": layout, "image_mean": (1, 2, 3)}
    pixels, _ = against(Schema.of(read(colour, **options)), tmp_path / "grey", **options)
    np.testing.assert_array_equal(pixels, read(stray, **options).fields["x"])


@pytest.mark.parametrize("name", ["b.jfif", "b.JPE"])
def test_other_names_for_jpeg_are_read(tmp_path, name):
    saved(tmp_path, (folder(tmp_path, ["a.jpg"]) / "a.jpg").read_bytes(), name)
    first, second = read(tmp_path).fields["x"]
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("mode", ["RGBA", "LA", "P"])
@pytest.mark.parametrize("ink", [0, 255])
def test_a_drawing_in_the_alpha_channel_is_seen(tmp_path, mode, ink):
    alpha = PIXELS[0, ..., 0]
    if mode == "P":
        image = Image.fromarray(alpha)
        image.putpalette([ink] * 768)
        image.save(tmp_path / "a.png", transparency=bytes(range(256)))
    else:
        layers = [np.full_like(alpha, ink)] * (len(mode) - 1)
        Image.fromarray(np.dstack([*layers, alpha])).save(tmp_path / "a.png")
    batch = read(tmp_path)
    np.testing.assert_array_equal(batch.fields["x"][0, 0], alpha if ink else 255 - alpha)
    pixels, codes = against(as_saved_earlier(Schema.of(batch)), tmp_path)
    assert (set(pixels.ravel()), codes) == ({ink}, {"alpha_drawing_unread"})


def test_a_picture_with_colours_of_its_own_ignores_its_alpha_channel(tmp_path):
    folder(tmp_path, ["a.png"], [np.dstack([PIXELS[0], PIXELS[1, ..., 0]])])
    np.testing.assert_array_equal(read(tmp_path, image_layout="hwc").fields["x"], PIXELS[:1])
