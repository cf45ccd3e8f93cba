"""Writes a Rust program that uses every public item of a release's libraries.

The program names each path, calls each function with its exact types, matches each exhaustive enum
and struct in full, and asks for each trait that a type implements. So the compiler says whether a
later version still offers them. Run this in a checkout of the release, with Rust 1.95:

    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Z unstable-options --output-format json' \\
        cargo doc --no-deps --workspace --exclude fieldbench
    python3 tests/release/write_api.py target/doc/*.json > tests/release/api.rs
"""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

Node = dict[str, Any]

HEADER = """\
//! Uses every public item of the released libraries. Written by `write_api.py`; never edit it.
#![allow(warnings)]
"""
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
PUBLIC_SUBMODULES_OF_STD = {"atomic", "mpsc"}
IN_PRELUDE = re.compile(
    r"\bstd::(boxed|clone|convert(?!::Infallible)|default|marker|option|result|string|vec)::"
)

# The public path of each of the libraries' items, by the path at which it is defined.
public_paths: dict[tuple[str, ...], str] = {}


def variant(node: Node | str) -> tuple[str, Any]:
    """Splits one of rustdoc's enums into its tag and its content."""
    return (node, None) if isinstance(node, str) else next(iter(node.items()))


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


def borrowed_for(lifetime: str, text: str) -> str:
    """Spells out the lifetimes that a type leaves out."""
    return re.sub("&(?!')", f"&{lifetime} ", text).replace("'_", lifetime)


class Crate:
    """One library, as rustdoc describes it."""

    def __init__(self, file: str) -> None:
        self.doc = json.loads(Path(file).read_text(encoding="utf-8"))
        self.self_type = "Self"
        root = self.item(self.doc["root"])
        self.exports = sorted(self.walk(root, root["name"]), key=lambda export: export[0])
        for path, number in sorted(self.exports, key=lambda export: len(export[0])):
            if str(number) in self.doc["index"]:
                public_paths.setdefault(self.definition(number), path)

    def item(self, number: int) -> Node:
        item: Node = self.doc["index"][str(number)]
        return item

    def definition(self, number: int) -> tuple[str, ...]:
        return tuple(self.doc["paths"][str(number)]["path"])

    def walk(self, module: Node, prefix: str) -> Iterator[tuple[str, int]]:
        for item in map(self.item, module["inner"]["module"]["items"]):
            kind, inner = variant(item["inner"])
            if kind == "use":
                assert not inner["is_glob"], f"{prefix} has a glob import"
                yield f"{prefix}::{inner['name']}", inner["id"]
            else:
                yield f"{prefix}::{item['name']}", item["id"]
            if kind == "module":
                yield from self.walk(item, f"{prefix}::{item['name']}")

    def name(self, number: int) -> str:
        crate, *modules, name = defined = self.definition(number)
        if crate.startswith("fieldbench"):
            return public_paths[defined]
        if crate in ("alloc", "core", "std"):
            inner = [module for module in modules if module in PUBLIC_SUBMODULES_OF_STD]
            return "::".join(["std", modules[0], *inner, name])
        return f"{crate.removesuffix('_core')}::{name}"

    def path(self, path: Node, associated: Iterable[str] = ()) -> str:
        kind, arguments = variant(path["args"] or "none")
        if kind == "parenthesized":
            inputs = ", ".join(map(self.type, arguments["inputs"]))
            return f"{self.name(path['id'])}({inputs}){self.result(arguments['output'])}"
        parts = []
        if kind == "angle_bracketed":
            for kind, value in map(variant, arguments["args"]):
                if kind == "const":
                    paths = (
                        path for path, _ in self.exports if path.endswith(f"::{value['expr']}")
                    )
                    value = f"{{ {next(paths, value['expr'])} }}"
                parts.append(self.type(value) if kind == "type" else value)
            for it in arguments["constraints"]:
                parts.append(f"{it['name']} = {self.type(it['binding']['equality']['type'])}")
        return self.name(path["id"]) + angled([*parts, *associated])

    def result(self, output: Node | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def type(self, node: Node) -> str:
        kind, it = variant(node)
        match kind:
            case "resolved_path":
                return self.path(it)
            case "generic" | "primitive":
                return str({"Self": self.self_type, "never": "!"}.get(it, it))
            case "tuple":
                return f"({', '.join(map(self.type, it))}{',' if len(it) == 1 else ''})"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "borrowed_ref":
                lifetime = f"{it['lifetime']} " if it["lifetime"] else ""
                target = self.type(it["type"])
                target = f"({target})" if " + " in target else target
                return f"&{lifetime}{'mut ' if it['is_mutable'] else ''}{target}"
            case "impl_trait":
                return f"impl {self.bounds(it)}"
            case "dyn_trait":
                traits = [self.path(each["trait"]) for each in it["traits"]]
                return "dyn " + " + ".join(filter(None, [*traits, it["lifetime"]]))
            case "function_pointer":
                inputs = ", ".join(self.type(each) for _, each in it["sig"]["inputs"])
                return f"fn({inputs}){self.result(it['sig']['output'])}"
            case "qualified_path":
                return f"{self.type(it['self_type'])}::{it['name']}"
        raise NotImplementedError(kind)

    def bounds(self, bounds: list[Node]) -> str:
        parts = []
        for kind, it in map(variant, bounds):
            if kind == "trait_bound":
                parts.append(("?" if it["modifier"] == "maybe" else "") + self.path(it["trait"]))
            elif kind == "use":
                parts.append(f"use<{', '.join(variant(each)[1] for each in it)}>")
            else:
                parts.append(it)
        return " + ".join(parts)

    def generics(self, *lists: Node) -> tuple[str, str]:
        """Gives the parameters in their brackets, and the `where` clause."""
        parameters, clauses = [], []
        for generics in lists:
            for parameter in generics["params"]:
                name, (kind, it) = parameter["name"], variant(parameter["kind"])
                if kind == "const":
                    parameters.append(f"const {name}: {self.type(it['type'])}")
                elif not it.get("is_synthetic"):
                    parameters.append(name)
                    bounds = self.bounds(it["bounds"]) if kind == "type" else ""
                    if bounds := bounds or " + ".join(it.get("outlives", [])):
                        clauses.append(f"{name}: {bounds}")
            for predicate in generics["where_predicates"]:
                it = predicate["bound_predicate"]
                clauses.append(f"{self.type(it['type'])}: {self.bounds(it['bounds'])}")
        parameters.sort(key=lambda parameter: not parameter.startswith("'"))
        return angled(parameters), f" where {', '.join(clauses)}" if clauses else ""

    def signature(self, name: str, function: Node, *outer: Node, receiver: str = "this") -> str:
        parameters, clause = self.generics(*outer, function["generics"])
        result = self.result(function["sig"]["output"])
        inputs = [
            f"{receiver if called == 'self' else f'a{index}'}: {self.type(each)}"
            for index, (called, each) in enumerate(function["sig"]["inputs"])
        ]
        # A method's result borrows from `self`, which a free function has to spell out.
        if inputs and re.match("this: &(?!')", inputs[0]) and re.search("&(?!')|'_", result):
            inputs[0] = inputs[0].replace("&", "&'this ", 1)
            result = borrowed_for("'this", result)
            parameters = angled(filter(None, ["'this", parameters[1:-1]]))
        qualifiers = "".join(
            f"{it} " for it in ("const", "async") if function["header"][f"is_{it}"]
        )
        return f"{qualifiers}fn {name}{parameters}({', '.join(inputs)}){result}{clause}"

    def call(self, path: str, function: Node, *outer: Node) -> str:
        explicit = angled(
            parameter["name"]
            for parameter in function["generics"]["params"]
            if "lifetime" not in parameter["kind"]
            and not variant(parameter["kind"])[1].get("is_synthetic")
        )
        arguments = ", ".join(
            "this" if called == "self" else f"a{index}"
            for index, (called, _) in enumerate(function["sig"]["inputs"])
        )
        wait = ".await" if function["header"]["is_async"] else ""
        call = f"{path}{explicit and '::' + explicit}({arguments}){wait}"
        return f"{self.signature('f', function, *outer)} {{ {call} }}"

    def members(self, path: str, item: Node, shape: Node | str) -> tuple[str, list[str]]:
        """Gives the pattern of a struct or a variant, and a check of each field's type."""
        kind, it = variant(shape)
        numbers = it if kind == "tuple" else it["fields"] if it else []
        fields = [self.item(number) for number in numbers if number is not None]
        is_open = (
            "non_exhaustive" in item["attrs"]
            or None in numbers
            or (isinstance(it, dict) and it["has_stripped_fields"])
        )
        parts = [f"{field['name']}: _{field['name']}" for field in fields] + [".."] * is_open
        if kind == "tuple" and not is_open:
            pattern = f"{path}({', '.join('_' + field['name'] for field in fields)})"
        else:
            pattern = f"{path} {{ {', '.join(parts)} }}" if parts else path
        checks = [
            f"let _: *const {self.type(field['inner']['struct_field'])} = _{field['name']};"
            for field in fields
        ]
        if not is_open and "struct" in item["inner"]:
            # Only a struct that is exhaustive can be built from outside.
            values = ", ".join(f"{field['name']}: loop {{}}" for field in fields)
            checks.append(f"let _ = || {path} {{ {values} }};")
        return pattern, checks

    def data_type(self, path: str, item: Node) -> Iterator[str]:
        kind, inner = variant(item["inner"])
        self.self_type = path + angled(each["name"] for each in inner["generics"]["params"])
        if kind == "struct":
            arms = [self.members(path, item, inner["kind"])]
        else:
            arms = [
                self.members(f"{path}::{each['name']}", each, each["inner"]["variant"]["kind"])
                for each in map(self.item, inner["variants"])
            ]
            arms += [("_", [])] * ("non_exhaustive" in item["attrs"])
        parameters, clause = self.generics(inner["generics"])
        body = " ".join(f"{pattern} => {{{' '.join(checks)}}}" for pattern, checks in arms)
        yield f"fn f{parameters}(it: &{self.self_type}){clause} {{ match it {{ {body} }} }}"
        yield from self.implementations(inner["impls"])

    def implementations(self, numbers: list[int]) -> Iterator[str]:
        traits: dict[tuple[str, str, str], list[str]] = {}
        for block in (self.item(number)["inner"]["impl"] for number in numbers):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            self.self_type = self.type(block["for"])
            members = [
                (each["name"], *variant(each["inner"])) for each in map(self.item, block["items"])
            ]
            if not block["trait"]:
                for name, kind, it in members:
                    path = f"<{self.self_type}>::{name}"
                    if kind == "function":
                        yield self.call(path, it, block["generics"])
                    else:
                        parameters, clause = self.generics(block["generics"])
                        result = borrowed_for("'static", self.result(it["type"]))
                        yield f"const fn f{parameters}(){result}{clause} {{ {path} }}"
            elif self.definition(block["trait"]["id"])[-1] not in UNSTABLE_TRAITS:
                associated = [
                    f"{name} = {self.type(it['type'])}"
                    for name, kind, it in members
                    if kind == "assoc_type" and name != "IntoIter"
                ]
                key = (self.self_type, *self.generics(block["generics"]))
                traits.setdefault(key, []).append(self.path(block["trait"], associated))
        for (target, parameters, clause), names in traits.items():
            bounds = borrowed_for("'static", " + ".join(names))
            yield f"fn f{parameters}(it: {target}) -> impl {bounds}{clause} {{ it }}"

    def trait(self, path: str, inner: Node) -> Iterator[str]:
        """Implements the trait twice: with only what it requires, and with all that it has."""
        self.self_type = "Self"
        required: list[str] = []
        provided: list[str] = []
        for member in map(self.item, inner["items"]):
            kind, it = variant(member["inner"])
            if kind == "function":
                line = f"{self.signature(member['name'], it, receiver='self')} {{ loop {{}} }}"
            elif kind == "assoc_const":
                line = f"const {member['name']}: {self.type(it['type'])} = panic!();"
            else:
                line = (
                    f"type {member['name']} = {'Own' if not it['bounds'] else 'std::fmt::Error'};"
                )
            has_default = it.get("has_body") or it.get("value")
            (provided if has_default else required).append(line)
        for lines in (required, required + provided):
            yield f"struct Own; impl {path} for Own {{ {' '.join(lines)} }}"

    def uses(self) -> Iterator[str]:
        for path, number in self.exports:
            known = public_paths.get(self.definition(number))
            if known != path:
                yield f"use {path};"
                continue
            item = self.item(number)
            kind, inner = variant(item["inner"])
            if kind in ("struct", "enum"):
                yield from self.data_type(path, item)
            elif kind == "function":
                yield self.call(path, inner)
            elif kind == "trait":
                yield from self.trait(path, inner)
            elif kind == "constant":
                yield f"const C: {self.type(inner['type'])} = {path};"
            elif kind == "type_alias":
                yield f"fn f(it: {path}){self.result(inner['type'])} {{ it }}"
            elif kind == "module":
                yield f"use {path};"
            else:
                raise NotImplementedError(kind)


def main() -> None:
    crates = [Crate(file) for file in sorted(sys.argv[1:])]
    print(HEADER)
    for crate in crates:
        for line in dict.fromkeys(crate.uses()):
            print(f"const _: () = {{ {IN_PRELUDE.sub('', line)} }};")


if __name__ == "__main__":
    main()
