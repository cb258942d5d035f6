#!/bin/bash
# Runs the driver as a job of its own, which queues itself again until the study is finished:
#
#     sbatch driver.sbatch study.toml --cluster slurm.toml
#
# `tdpsf` must be on the PATH, and the site must let jobs submit jobs. `tdpsf run --dry-run` says how
# much memory the driver needs.

#SBATCH --job-name=tdpsf-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120

tdpsf run "$@" &
driver=$!

stop() {
    kill -TERM "$driver"
    wait "$driver"
}
# Before the walltime, the driver writes what it has and cancels its jobs.
trap 'stop; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
trap 'stop; exit' TERM
wait "$driver"
