"""Changes to YAML or JSON text that keep its comments, order, anchors and spacing."""

from .text import YamlText
from .writing import flow_text

__all__ = ["YamlText", "flow_text"]
