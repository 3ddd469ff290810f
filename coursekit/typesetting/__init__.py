"""Typesetting the plain Unicode in which claims are written, such as "‖xₖ − x*‖²/(2αk)"."""
