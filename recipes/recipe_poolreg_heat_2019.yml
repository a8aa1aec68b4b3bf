documentation:
  title: Heat in western Europe, July 2019
  description: >
    Selects the tiles that may be pooled with the lower Rhine in E-OBS, up to an offset, then
    attributes the hottest three days of 2019 in E-OBS and CMIP6 models, by partial pooling.
    The methods are those of Zanger et al., Regional Pooling in Extreme Event Attribution Studies;
    Philip et al. (2020), doi:10.5194/ascmo-6-177-2020; and Otto et al. (2024),
    doi:10.5194/ascmo-10-159-2024.
  authors: [unmaintained]
  maintainer: [unmaintained]

datasets:
  - &model {dataset: MPI-ESM1-2-HR, grid: gn, project: CMIP6, exp: [historical, ssp585],
            ensemble: r1i1p1f1, timerange: 1950/2060}
  - {<<: *model, dataset: MRI-ESM2-0}
  - {<<: *model, dataset: EC-Earth3, grid: gr}

preprocessors:
  # No regridding: the tiles are taken on each dataset's own grid. The margin keeps coarse cells.
  region:
    extract_region: {start_longitude: 0, end_longitude: 16, start_latitude: 44, end_latitude: 55}
  global_mean:
    area_statistics: {operator: mean}

diagnostics:
  pooling:
    title: Pooling region and attribution
    description: Pools the tiles that are like the target, and attributes the event in each dataset.
    themes: [phys]
    realms: [atmos]
    variables:
      tasmax:
        mip: day
        preprocessor: region
        reference_dataset: E-OBS
        additional_datasets:
          # Set the version to your copy's. It must hold the whole summer of 2019.
          - {dataset: E-OBS, project: OBS, type: ground, tier: 2, version: v29.0e-0.25,
             timerange: 1950/2019}
      tas: {mip: Amon, preprocessor: global_mean}
    scripts:
      select:
        script: poolreg/select_region.py
        variable: tasmax
        tiles: {lon: [4, 12, 2], lat: [47, 52, 1.25]}
        target: {lat: 51.2, lon: 6.8}
        season: JJA
        window: 3
        model: shift
        hypothesis: scaling
        covariate: gistemp
      attribute:
        script: poolreg/attribute_event.py
        ancestors: [tasmax, tas, select]
        covariate: tas
        observed_covariate: gistemp
        # For temperature, this has the least error on real stations.
        pooling: partial
        event_date: 2019-07-24/2019-07-26
        include_event: true
        warming: 1.2
        further_warming: 0.8
