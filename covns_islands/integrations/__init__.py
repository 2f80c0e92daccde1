"""`solve`, in the terms of other libraries. None of them is a dependency.

Every `import networkx` imports this file, so it must import nothing.
"""


def networkx_info() -> dict[str, object]:
    """What networkx adds to the help of the functions that the backend runs."""
    effort = 'effort : {"fast", "normal"}, optional'
    notes = {
        "additional_docs": "Has no levels, so it declines `max_level`, `threshold` and `theta`.",
        "additional_parameters": {
            effort: 'The default is "fast"; "normal" searches until it stagnates.'
        },
    }
    return {
        "backend_name": "covns",
        "project": "covns-islands",
        "package": "covns_islands",
        "short_summary": "A compiled search for communities.",
        "functions": {"louvain_communities": notes, "leiden_communities": notes},
    }
