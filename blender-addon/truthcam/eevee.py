# SPDX-License-Identifier: GPL-3.0-or-later
"""What materials that were made for EEVEE lose in Cycles."""

from typing import Any

import bpy

from .export_material import output_of

NODES = {"ShaderNodeShaderToRGB", "ShaderNodeEeveeSpecular"}


def _upstream(output: Any) -> set[Any]:
    """The nodes that feed an output, also within groups."""
    found, waiting = set(), [output]
    while waiting:
        node = waiting.pop()
        if node not in found:
            found.add(node)
            waiting += [link.from_node for socket in node.inputs if socket.is_linked for link in socket.links]
            tree = getattr(node, "node_tree", None)
            waiting += [each for each in tree.nodes if each.type == "GROUP_OUTPUT"] if tree else []
    return found


def nodes_of(material: Any) -> set[str]:
    """The kinds of node that it needs and Cycles lacks."""
    output = material and output_of(material)
    return {node.bl_label for node in _upstream(output) if node.bl_idname in NODES} if output else set()


def warnings(scene: Any) -> list[str]:
    """EEVEE is the engine of every new file, so only what Cycles would plainly show otherwise is worth a word."""
    if scene.render.engine == "CYCLES":
        return []
    causes = []
    for material in (each for each in bpy.data.materials if each.users and not each.is_grease_pencil):
        features = sorted(nodes_of(material)) + ["backface culling"] * material.use_backface_culling
        if output_of(material, "EEVEE") != output_of(material):
            features.append("an output for one engine")
        if features:
            causes.append(f'"{material.name}" ({", ".join(features)})')
    listed = ", ".join(causes[:5]) + " and more" * (len(causes) > 5)
    message = (
        "it is set to EEVEE or Workbench, but truthcam sees it as Cycles does, which lacks what these materials use: "
        f"{listed}. Set the file to Cycles to see the difference."
    )
    return [message] if causes else []
