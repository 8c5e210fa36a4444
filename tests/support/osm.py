"""Made-up OpenStreetMap files."""


def node(number, x, y=0, tags=""):
    return f'<node id="{number}" lon="{x}" lat="{y}">{tags}</node>'


def way(number, *nodes, tags='<tag k="highway" v="road"/>'):
    return f'<way id="{number}">' + "".join(f'<nd ref="{one}"/>' for one in nodes) + f"{tags}</way>"


def xml(path, *elements, layer="lines"):
    """Write the file, and return the source by which to open one of its layers."""
    path.write_text("\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *elements, "</osm>"]))
    return f"{path}|layername={layer}"


def pbf_road(ways):
    """A road along the equator from 0° to 1° E, as PBF: a heading, a block of nodes, and blocks of 8,000 ways."""
    step = 10**7 // ways
    nodes = [_field(1, _field(1, 2 * (k + 1)) + _field(8, 0) + _field(9, 2 * k * step)) for k in range(ways + 1)]
    road = _field(2, b"\x01") + _field(3, b"\x02")
    lines = [_field(3, _field(1, k) + road + _field(8, _varint(2 * k) + _varint(2))) for k in range(1, ways + 1)]
    words = _field(1, b"".join(_field(1, word) for word in (b"", b"highway", b"road")))
    groups = [nodes, *(lines[start : start + 8000] for start in range(0, ways, 8000))]
    blocks = [_blob(b"OSMData", words + _field(2, b"".join(group))) for group in groups]
    return _blob(b"OSMHeader", _field(4, b"OsmSchema-V0.6")) + b"".join(blocks)


def _blob(kind, content):
    blob = _field(1, content)
    heading = _field(1, kind) + _field(3, len(blob))
    return len(heading).to_bytes(4, "big") + heading + blob


def _field(number, value):
    if isinstance(value, int):
        return _varint(8 * number) + _varint(value)
    return _varint(8 * number + 2) + _varint(len(value)) + value


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + _varint(number // 128)
