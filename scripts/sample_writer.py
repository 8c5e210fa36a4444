"""Writing the sample GeoPackages."""

from pathlib import Path

from osgeo import ogr, osr

SAMPLES = Path(__file__).resolve().parent.parent / "resources" / "samples"
TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}

ogr.UseExceptions()


def geopackage(path):
    path.unlink(missing_ok=True)
    return ogr.GetDriverByName("GPKG").CreateDataSource(str(path))


def write_layer(package, name, rows):
    """Each row is a shapely geometry in longitude and latitude, or None, and a dictionary of attributes."""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    shape = rows[0][0]
    kind = ogr.wkbNone if shape is None else ogr.CreateGeometryFromWkb(shape.wkb).GetGeometryType()
    layer = package.CreateLayer(name, None if shape is None else crs, kind, ["SPATIAL_INDEX=NO"])
    for field in rows[0][1]:
        example = next(values[field] for _, values in rows if values[field] is not None)
        layer.CreateField(ogr.FieldDefn(field, TYPES[type(example)]))
    layer.StartTransaction()
    for shape, values in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        for field, value in values.items():
            feature[field] = value
        if shape is not None:
            feature.SetGeometry(ogr.CreateGeometryFromWkb(shape.wkb))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
