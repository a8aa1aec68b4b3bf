documentation:
  title: The July 2021 flood in EURO-CORDEX
  description: >
    Selects the tiles that may be pooled with the flooded area in E-OBS, then attributes the event
    in E-OBS and in regional models. Each of these takes the GMST of the model that drove it.
    The methods are those of Zanger et al., Regional Pooling in Extreme Event Attribution Studies;
    Philip et al. (2020), doi:10.5194/ascmo-6-177-2020; and Otto et al. (2024),
    doi:10.5194/ascmo-10-159-2024.
  authors: [unmaintained]
  maintainer: [unmaintained]

preprocessors:
  # Without this, ESMValCore would copy all of Europe. The margin keeps the tiles' edge cells.
  region:
    extract_region: {start_longitude: 2, end_longitude: 14, start_latitude: 45, end_latitude: 54}
  global_mean:
    area_statistics: {operator: mean}

diagnostics:
  pooling:
    title: Pooling region and attribution
    description: Pools the tiles that are like the target, and attributes the event in each dataset.
    themes: [phys]
    realms: [atmos]
    variables:
      # No regridding: the tiles are taken on each dataset's own grid.
      pr:
        mip: day
        preprocessor: region
        reference_dataset: E-OBS
        additional_datasets:
          # Set the version to your copy's. It must reach the event, which v20.0e does not.
          - {dataset: E-OBS, project: OBS, type: ground, tier: 2, version: v29.0e-0.25,
             timerange: 1950/2021}
          - &regional {dataset: RCA4, institute: SMHI, rcm_version: v1a, driver: MPI-M-MPI-ESM-LR,
                       ensemble: r1i1p1, project: CORDEX, domain: EUR-11,
                       exp: [historical, rcp85], timerange: 1971/2050}
          - {<<: *regional, dataset: RACMO22E, institute: KNMI, rcm_version: v1,
             driver: ICHEC-EC-EARTH, ensemble: r12i1p1}
      # The driving models, with the experiments and members of the regional runs.
      tas:
        mip: Amon
        preprocessor: global_mean
        additional_datasets:
          - &driver {dataset: MPI-ESM-LR, ensemble: r1i1p1, project: CMIP5,
                     exp: [historical, rcp85], timerange: 1951/2055}
          - {<<: *driver, dataset: EC-EARTH, ensemble: r12i1p1}
    scripts:
      select:
        script: poolreg/select_region.py
        variable: pr
        tiles: {lon: [4, 12, 2], lat: [47, 52, 1.25]}
        target: {lat: 50.4, lon: 6.9}
        season: AMJJAS
        covariate: gistemp
      attribute:
        script: poolreg/attribute_event.py
        ancestors: [pr, tas, select]
        covariate: tas
        observed_covariate: gistemp
        event_date: 2021-07-13/2021-07-15
        warming: 1.2
        further_warming: 0.8
