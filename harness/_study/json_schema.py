"""The study file's JSON Schema, for editors. It is made from the same classes that check a file."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from ...injectors._internal import HostOptions, Options, driver_kinds, driver_type
from ...models._internal import ModelFile
from .._probes.registry import probe_kinds, probe_type
from .schema import ActivateOptions, CampaignSpec, ServiceSpec

_LOOSE = ["string", "number", "boolean"]


class _Generator(GenerateJsonSchema):
    """In a driver's options any plain value may be text, such as ``500ms`` or ``${PORT}``."""

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        generated = super().model_schema(schema)
        return _loosened(generated) if issubclass(schema["cls"], Options) else generated

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _loosened(node: Any) -> Any:
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") in ("string", "number", "integer"):
        numbers = [int(word) for word in node.get("enum", ()) if str(word).isdecimal()]
        return node | {"type": _LOOSE} | ({"enum": [*node["enum"], *numbers]} if numbers else {})
    return {key: _loosened(value) for key, value in node.items()}


def study_schema() -> dict[str, Any]:
    """The JSON Schema of a study file, with the drivers and probes that are installed."""
    drivers = {kind: driver_type(kind).options_type for kind in driver_kinds()}
    probes = {kind: probe_type(kind).options_type for kind in probe_kinds()}
    classes: list[type[BaseModel]] = [ModelFile, HostOptions, ActivateOptions, CampaignSpec, ServiceSpec]
    references, whole = models_json_schema(
        [(each, "validation") for each in (*classes, *drivers.values(), *probes.values())],
        schema_generator=_Generator,
    )
    refer = {each: reference for (each, _), reference in references.items()}
    parts = whole["$defs"]

    def text_or(options: type[BaseModel]) -> dict[str, Any]:
        return {"anyOf": [{"type": ["string", "boolean"]}, refer[options]]}

    def one_kind(kinds: dict[str, Any]) -> dict[str, Any]:
        return {"type": "object", "properties": kinds, "oneOf": [{"required": [kind]} for kind in kinds]}

    probe = {"$ref": "#/$defs/Probe"}
    members = {"type": "array", "items": probe, "minItems": 1}
    groups = {
        "any": {"description": "Up if one of these probes passes.", **members},
        "atleast": {"description": "Up if this many of `of` pass.", "type": ["integer", "string"]},
    }
    parts["Probe"] = one_kind({kind: text_or(options) for kind, options in probes.items()} | groups)
    parts["Probe"]["properties"]["of"] = {"description": "The probes that `atleast` counts.", **members}
    parts["Probe"]["dependentRequired"] = {"atleast": ["of"], "of": ["atleast"]}
    several = {"anyOf": [probe, {"type": "array", "items": probe}]}
    filled: dict[str, dict[str, Any]] = {
        "ModelFile": {
            "hosts": {"type": "object", "additionalProperties": text_or(HostOptions)},
            "inventory": {"type": "string"},
            "service": refer[ServiceSpec],
            "campaign": refer[CampaignSpec],
        },
        "ComponentSpec": {
            "inject": one_kind({kind: refer[options] for kind, options in drivers.items()}),
            "probe": probe,
            "activate": text_or(ActivateOptions),
        },
        "ServiceSpec": {"probes": several},
        "LimitsSpec": {"guard": several},
    }
    for owner, keys in filled.items():
        for key, schema in keys.items():
            properties = parts[owner]["properties"]
            properties[key] = {"description": properties[key]["description"], **schema}
    top = parts.pop("ModelFile")
    top["anyOf"] = [{"required": top.pop("required")}, {"required": ["service"]}]
    return {"$schema": _Generator.schema_dialect, **top, "title": "ninelab study", "$defs": parts}
