"""Large boxes, which cases are compared with."""
