from pipelines.workflow.stages import STAGES


rule report:
    """Present what the other stages found."""
    input: [BASINS.if_run(name) for name in STAGES["report"].after], BASINS.files("report")
    output:
        report(update("{basin}/report.html"), category="Reports", subcategory="{basin}"),
        update("{basin}/manifest.json"),
        record="{basin}/.headrace/records/report.json",
    log: "{basin}/.headrace/logs/report.log"
    params: **BASINS.params("report")
    threads: 3
    resources: mem_mb=4000, runtime=60
    shell: "{params.command} {threads}"


rule qgis_project:
    """Names the files that `report` adds for a study with siting."""
    input: rules.report.output.record, rules.selection.output.record
    output: update("{basin}/sites.qgs"), update("{basin}/hillshade.tif")
