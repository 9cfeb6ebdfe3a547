"""Choose sites by output (PROD) or by complementarity (COMP)."""

from windsite.siting.comp.complementary import ComplementarySiting, select_complementary
from windsite.siting.productive import select_productive

__all__ = ["ComplementarySiting", "select_complementary", "select_productive"]
