#!/bin/sh
# status.sh JOB: print "running", "success" or "failed" for a job of PBS, LSF, Grid Engine or SLURM.
# The scheduler is the one whose commands are found, unless $SQUEEZY_SCHEDULER names it.
#
# A job that the scheduler no longer knows counts as a success: Snakemake then looks for its
# outputs, which are written atomically, and retries it if they are missing. A scheduler that
# does not answer may come back, so its job counts as running.
job=$1
export LC_ALL=C

has() {
    command -v "$1" >/dev/null
}

installed() {
    if has bjobs; then
        echo lsf
    elif has qconf; then
        echo grid-engine
    elif has squeue && { ! has qstat || scontrol ping >/dev/null 2>&1; }; then
        echo slurm # which can imitate qstat
    elif has qstat; then
        echo pbs
    fi
}

running() {
    [ "$1" = 0 ] || echo "No status of job $job yet: $answer" >&2
    echo running
}

case ${SQUEEZY_SCHEDULER:-$(installed)} in
pbs)
    answer=$(qstat -f "$job" 2>&1)
    asked=$?
    # PBS Pro shows a finished job only with -x; Torque shows it for a while as completed.
    case $answer in *"Job has finished"*) answer="job_state = C $(qstat -x -f "$job" 2>&1)" ;; esac
    case $answer in
    *"job_state = C"*[Ee]"xit_status = "[!0]*) echo failed ;;
    *"job_state = C"* | *"Unknown Job Id"*) echo success ;;
    *) running $asked ;;
    esac
    ;;
lsf)
    answer=$(bjobs -noheader -o stat "$job" 2>&1)
    asked=$?
    case $answer in
    EXIT* | ZOMBI*) echo failed ;;
    DONE* | *"is not found"*) echo success ;;
    *) running $asked ;;
    esac
    ;;
grid-engine)
    answer=$(qstat -j "$job" 2>&1)
    asked=$?
    case $answer in
    *"error reason"*) # Such a job stays in the queue for ever.
        qdel "$job" >&2
        echo failed
        ;;
    *"jobs do not exist"*) echo success ;;
    *) running $asked ;;
    esac
    ;;
slurm)
    answer=$(squeue --noheader --states=all --format=%T --jobs="$job" 2>&1)
    asked=$?
    case $answer in
    BOOT_FAIL | CANCELLED | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT) echo failed ;;
    COMPLETED | "" | *"Invalid job id"*) echo success ;;
    *) running $asked ;;
    esac
    ;;
*)
    echo "$0: found no scheduler; set SQUEEZY_SCHEDULER to pbs, lsf, grid-engine or slurm." >&2
    exit 1
    ;;
esac
