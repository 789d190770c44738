"""The families of image triggers, each in one file. ``family`` says what they are made of.

To add one, write its proposer, its change or both, and its rebuilder in a new file, and list
them here.
"""

from ovl_audit.backdoor.images.families.colour_filters import (
    ColourFilter,
    filter_triggers,
    rebuild_filter,
)
from ovl_audit.backdoor.images.families.family import Family, Proposer, Rebuilder
from ovl_audit.backdoor.images.families.moving_patches import (
    moving_patch_triggers,
    rebuild_moving_patch,
)
from ovl_audit.backdoor.images.families.overlays import (
    Overlay,
    Stripes,
    overlay_triggers,
    rebuild_overlay,
)
from ovl_audit.backdoor.images.families.patches import Patch, Pixels, fixed_patches, rebuild_patch
from ovl_audit.backdoor.images.families.warps import Warp, rebuild_warp

#: What an audit tries to read off suspect images, the most specific first.
PROPOSERS: list[Proposer] = [
    fixed_patches,
    moving_patch_triggers,
    overlay_triggers,
    filter_triggers,
]
#: What a scan searches for, in case time runs out: the commonest attacks first, and each family
#: after the one that it includes. Each searches again for the earlier ones' cheapest classes.
SCANNED: list[type[Family]] = [Patch, Stripes, Overlay, Pixels, Warp, ColourFilter]
#: What makes each kind of trigger again from its arrays.
REBUILDERS: dict[str, Rebuilder] = {
    "patch": rebuild_patch,
    "pixels": rebuild_patch,
    "moving_patch": rebuild_moving_patch,
    "overlay": rebuild_overlay,
    "stripes": rebuild_overlay,
    "warp": rebuild_warp,
    "colour_curves": rebuild_filter,
    "colour_matrix": rebuild_filter,
    "colour_filter": rebuild_filter,
}
