"""Who is cut off from every shelter in Quelimane, by Deltares' ra2ce:  rival_ra2ce.py DATA FOLDER HOMES"""

import contextlib
import json
import shutil
import sys
import time
from pathlib import Path

import geopandas
from ra2ce.analysis.analysis_config_data import analysis_config_data as analyses
from ra2ce.analysis.analysis_config_data.enums.analysis_losses_enum import AnalysisLossesEnum
from ra2ce.analysis.analysis_config_data.enums.weighing_enum import WeighingEnum
from ra2ce.network.network_config_data import network_config_data as networks
from ra2ce.network.network_config_data.enums.aggregate_wl_enum import AggregateWlEnum
from ra2ce.network.network_config_data.enums.source_enum import SourceEnum
from ra2ce.ra2ce_handler import Ra2ceHandler

data, root, homes = Path(sys.argv[1]), Path(sys.argv[2]) / "ra2ce", int(sys.argv[3])
static, output = root / "static", root / "output"
for folder in (static / "network", static / "output_graph", output):
    folder.mkdir(parents=True)
files = {layer: static / "network" / f"{layer}.shp" for layer in ("roads", "homes", "shelters")}
for layer, path in files.items():
    frame = geopandas.read_file(data / "quelimane.gpkg", layer=layer, rows=homes if layer == "homes" else None)
    frame.assign(number=range(len(frame)), people=1).drop(columns="id", errors="ignore").to_file(path)
depths = Path(shutil.copy(data / "quelimane_flood.tif", static))

network = networks.NetworkConfigData(
    root_path=root,
    static_path=static,
    network=networks.NetworkSection(source=SourceEnum.SHAPEFILE, primary_file=files["roads"], file_id="number"),
    hazard=networks.HazardSection(
        hazard_map=[depths], aggregate_wl=AggregateWlEnum.MAX, hazard_crs="EPSG:4326", overlay_segmented_network=False
    ),
    origins_destinations=networks.OriginsDestinationsSection(
        origins=files["homes"], destinations=files["shelters"], origin_count="people"
    ),
)
nearest = AnalysisLossesEnum.MULTI_LINK_ORIGIN_CLOSEST_DESTINATION
section = analyses.AnalysisSectionLosses(name="flood", analysis=nearest, weighing=WeighingEnum.LENGTH, save_gpkg=True)
started = time.perf_counter()
with contextlib.redirect_stdout(sys.stderr):
    handler = Ra2ceHandler.from_config(
        network, analyses.AnalysisConfigData(output_path=output, static_path=static, analyses=[section])
    )
    handler.configure()
    handler.run_analysis()
access = geopandas.read_file(next(output.rglob("flood_origins.gpkg")))["EV1_ma_A"]
results = {"SOLVE_SECONDS": time.perf_counter() - started, "UNSERVED": int((access == "no access").sum())}
print(json.dumps({"results": results}))
