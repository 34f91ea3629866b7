"""The bundled scenarios, and under cases/ the bundled cases."""

from pathlib import Path

FOLDER = Path(__file__).parent
