"""Scan a model, repair it, and compare the new model with the old. Run ``ovl-audit demo`` first."""

import ovl_audit as oa

model = "demo-output/model.onnx"
reference = "demo-output/reference.npz"

found = oa.scan(model, reference)
print(found.headline)

fixed = oa.repair(model, reference, found)
fixed.save("repaired")
print(f"Status: {fixed.status}")
if fixed.status != "repaired":
    raise SystemExit(" ".join(fixed.reasons))
for trigger in fixed.triggers:
    rates = f"{trigger.success_before:.0%} before, {trigger.success_after:.0%} after"
    print(f"Attack success of {trigger.description}: {rates}")

# These rows have labels, and neither the scan nor the repair has seen them.
comparison = oa.compare(model, "repaired/model.onnx", "demo-output/clean.npz", margin=0.03)
print(f"Comparison: {comparison.status}, with {comparison.difference:+.1%} of accuracy")
