"""From a recording of a chest to the measures of its breaths."""
