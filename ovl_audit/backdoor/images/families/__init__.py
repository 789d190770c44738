"""The families of image triggers, each in one file. ``family`` says what they are made of.

To add one, write its proposer, its change or both in a new file, and list them here.
"""

from ovl_audit.backdoor.images.families.colour_filters import ColourFilter, filter_triggers
from ovl_audit.backdoor.images.families.family import Family, Proposer
from ovl_audit.backdoor.images.families.moving_patches import moving_patch_triggers
from ovl_audit.backdoor.images.families.overlays import Overlay, Stripes, overlay_triggers
from ovl_audit.backdoor.images.families.patches import Patch, Pixels, fixed_patches
from ovl_audit.backdoor.images.families.warps import Warp

#: What an audit tries to read off suspect images, the most specific first.
PROPOSERS: list[Proposer] = [
    fixed_patches,
    moving_patch_triggers,
    overlay_triggers,
    filter_triggers,
]
#: What a scan searches for. Each searches again for the earlier ones' cheapest classes.
SCANNED: list[type[Family]] = [Pixels, Overlay, Patch, Stripes, Warp, ColourFilter]
