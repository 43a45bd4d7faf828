# Shift-invariant waveform learning: band, codebooks, classifiers, ranking.
# Starting a job takes seconds, which is all that a small search needs. So that is one job.

WAVEFORMS = RUN.config["waveforms"]
WAVES = f"{RESULTS}/waveforms/patients/{{patient}}"

if WAVEFORMS["jobs"] > 1:

    include: "waveforms_in_parts.smk"

else:

    rule search_waveforms:
        """Take every step of one patient's search, under every split."""
        input:
            segments=f"{WAVES}/segments.parquet",
        output:
            covariances=f"{WAVES}/covariances.safetensors",
            filters=[f"{WAVES}/{split}/filters.safetensors" for split in SPLITS],
            codebooks=[f"{WAVES}/{split}/codebooks/0.safetensors" for split in SPLITS],
            models=[directory(f"{WAVES}/{split}/models") for split in SPLITS],
            search=[f"{WAVES}/{split}/search.parquet" for split in SPLITS],
            predictions=[f"{WAVES}/{split}/predictions.parquet" for split in SPLITS],
            ranking=f"{WAVES}/paper/ranking.safetensors",
            markers=[f"{WAVES}/unseen/markers.safetensors"] if "unseen" in SPLITS else [],
        log:
            f"{LOGS}/waveforms/{{patient}}/search_waveforms.log",
        conda:
            ENV
        threads: 1
        resources:
            mem_mb=memory(2000),
            runtime=720,
        params:
            bands=WAVEFORMS["bands"],
            splits=list(RUN.studies["waveforms"].splits.values()),
            grids=[codebook_grid(split) for split in SPLITS],
            window_s=WAVEFORMS["window_s"],
            kmeans=WAVEFORMS["kmeans"],
            classifiers=WAVEFORMS["classifiers"],
            seed=SEED,
        script:
            "../scripts/search_waveforms.py"
