"""What goes with a guest's own clothes, which are cut for each of them: hands and shoes."""

from tools.bake.outfit.anatomy import hand
from tools.bake.outfit.piece import Piece
from tools.bake.outfit.shoes import plain_shoe


def pieces() -> list[Piece]:
    return [plain_shoe(), hand()]
