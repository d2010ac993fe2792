"""Results as the plain values that JSON and tables hold."""

import dataclasses
import math
from typing import Any


def plain(value: Any) -> Any:
    """As JSON holds it. Fields kept out of a result's repr are for plots, and are left out; NaN becomes null."""
    if dataclasses.is_dataclass(value):
        fields = {field: plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.repr}
        pairs = (
            item.items() if field.metadata.get("inline") else [(field.name, item)] for field, item in fields.items()
        )
        return dict(pair for some in pairs for pair in some)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value
