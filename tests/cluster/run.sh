#!/usr/bin/env bash
# Run the miniature workflow on a temporary one-node SLURM, and compare it with a local run. Then
# kill and cancel jobs of the generic profile.
# Needs Debian and root. Installs SLURM if it is missing; never touches a SLURM that is not ours.
set -euo pipefail

readonly CONF=/etc/slurm/slurm.conf # The executor plugin drops SLURM_CONF, so it must be here.
readonly MARK="# Temporary: written by squeezy's cluster test"
readonly STATE=/var/tmp/squeezy-slurm-test
readonly BATCH=results/replicates/simulation/informative/main/5-6.tsv
readonly LOCK=/run/lock/squeezy-slurm-test
REPOSITORY=$(realpath "$(dirname "$0")/../..")
readonly REPOSITORY

refuse() {
    echo "test-cluster: $1" >&2
    exit 1
}

# Our daemons and their jobs carry this variable. Unlike a stored process id, it cannot go stale.
our_processes() {
    { grep -lzxF "SQUEEZY_SLURM_TEST=$STATE" /proc/[0-9]*/environ 2>/dev/null || true; } | cut -d/ -f3
}

conf_is_ours() {
    [ -f "$CONF" ] && [ "$(head -n 1 "$CONF")" = "$MARK" ]
}

refuse_another_slurm() {
    local found process
    if [ -e "$CONF" ] || [ -L "$CONF" ]; then
        conf_is_ours || found=$CONF
    fi
    for path in "${SLURM_CONF:-}" /etc/slurm-llnl/slurm.conf /usr/local/etc/slurm.conf /run/slurm/conf/slurm.conf; do
        [ ! -e "$path" ] || found=$path
    done
    [ -z "${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-}" ] || found="SLURM variables in the environment"
    for process in $(grep -lxE 'slurmctld|slurmd|slurmdbd' /proc/[0-9]*/comm 2>/dev/null | cut -d/ -f3); do
        if [ -e "/proc/$process/exe" ] && ! grep -qx "$process" <<<"$(our_processes)"; then
            found="running daemon $process"
        fi
    done
    [ -z "${found:-}" ] || refuse "this machine has a SLURM of its own ($found); nothing was changed."
}

# Runs at the end, and at the start for what a killed run left behind.
clean_up() {
    local signal
    for signal in TERM TERM TERM TERM KILL; do
        [ -n "$(our_processes)" ] || break
        our_processes | xargs -r kill "-$signal" 2>/dev/null || true
        sleep 0.5
    done
    if conf_is_ours; then rm "$CONF"; fi
    rm -rf "$STATE"
}

# A process of its own waits for this script to end, so the clean-up follows even a SIGKILL.
if [ "${1:-}" = --clean-up-after ]; then
    tail --pid="$2" --sleep-interval=0.2 -f /dev/null
    clean_up
    exit
fi

install_slurm() {
    command -v slurmctld >/dev/null && command -v slurmd >/dev/null &&
        command -v sbatch >/dev/null && command -v munged >/dev/null && return
    command -v apt-get >/dev/null || refuse "install slurmctld, slurmd, slurm-client and munge first."
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        slurmctld slurmd slurm-client munge >/dev/null
}

start_slurm() {
    local node
    node=$(hostname -s)
    mkdir -m 755 "$STATE"
    mkdir -p "$STATE"/{controller,node} "$(dirname "$CONF")"
    cat >"$CONF" <<CONFIG
$MARK
ClusterName=squeezy-test
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$STATE/munge.socket
SlurmUser=root
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/node
SlurmctldPidFile=$STATE/slurmctld.pid
SlurmdPidFile=$STATE/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MinJobAge=86400
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
CONFIG
    mungekey --create --keyfile="$STATE/munge.key"
    ours munged --foreground --force --key-file="$STATE/munge.key" --socket="$STATE/munge.socket" \
        --pid-file="$STATE/munged.pid" --seed-file="$STATE/munged.seed" >"$STATE/munged.log" 2>&1 &
    wait_for test -S "$STATE/munge.socket"
    ours slurmctld -D >"$STATE/slurmctld.log" 2>&1 &
    ours slurmd -D >"$STATE/slurmd.log" 2>&1 &
    disown -a
    wait_for node_is_idle
}

ours() {
    SQUEEZY_SLURM_TEST=$STATE "$@" 9>&-
}

node_is_idle() {
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]
}

wait_for() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        if ((SECONDS > deadline)); then
            tail -n 20 "$STATE"/*.log >&2
            refuse "waited in vain for: $*"
        fi
        sleep 0.2
    done
}

# In the background, because bash acts on a signal only between foreground commands.
start_workflow() {
    local name=$1
    shift
    SQUEEZY_SLURM_TEST=$STATE timeout --foreground --kill-after=10 600 snakemake \
        --snakefile "$REPOSITORY/Snakefile" --directory "$STATE/$name" "$@" \
        --configfile "$REPOSITORY/tests/workflow/miniature.yaml" >"$STATE/$name.log" 2>&1 9>&- &
    workflow=$!
}

await_workflow() {
    wait "$workflow" || {
        tail -n 60 "$STATE/$1.log" >&2
        refuse "the $1 run failed."
    }
}

run_workflow() {
    start_workflow "$@"
    await_workflow "$1"
}

# One batch through the generic profile, with its jobs named after the run.
start_generic() {
    local profile=$REPOSITORY/workflow/profiles/cluster-generic
    start_workflow "$1" "$BATCH" --profile "$profile" --profile "$profile/slurm.yaml" \
        --jobname "$1.{jobid}" --seconds-between-status-checks 1
}

# The state and memory of each job of that run, oldest first.
jobs_are() {
    local found
    found=$(squeue --noheader --states=all --sort=i --format="%j %T/%m" | sed -n "s/^$1\.[0-9]* //p" | xargs)
    [ "$found" = "$2" ]
}

export PATH="$PATH:/usr/sbin:/sbin"
export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$REPOSITORY/.snakemake/numba}"
refuse_another_slurm
[ "$(id -u)" = 0 ] || refuse "it must run as root, to write $CONF."
exec 9>"$LOCK"
flock --wait 10 9 || refuse "another cluster test is running."
clean_up
setsid --fork bash "$0" --clean-up-after $$ </dev/null >/dev/null 2>&1
trap clean_up EXIT
trap 'exit 130' INT TERM HUP

install_slurm
start_slurm
echo "SLURM is up; running the workflow locally, then through the SLURM profile."
run_workflow local --cores 2
run_workflow slurm --profile "$REPOSITORY/workflow/profiles/slurm" --retries 0 \
    --set-resources cross_validate:mem_mb=16000 --slurm-no-account --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2

completed=$(squeue --noheader --states=COMPLETED | wc -l)
batches=$(find "$STATE/slurm/results/logs" -name '[0-9]*-[0-9]*.log' | wc -l)
((batches > 0 && completed == batches)) || refuse "SLURM completed $completed jobs for $batches batches."
python "$REPOSITORY/tests/workflow/same_tables.py" "$STATE/local/results" "$STATE/slurm/results"
timed=$(find "$STATE/slurm/results/logs/timing" -name '*.log' | wc -l)
exclusive=$(squeue --noheader --states=COMPLETED --format=%h | grep -cx NO || true)
((timed > 0 && exclusive == timed)) || refuse "$exclusive jobs had the node to themselves; $timed were timed."
echo "SLURM ran $completed jobs, and its tables equal the local run's."

start_generic killed
wait_for jobs_are killed RUNNING/2000M
scancel --state=RUNNING --partition=test
await_workflow killed
wait_for jobs_are killed "CANCELLED/2000M COMPLETED/4000M"
[ -s "$STATE/killed/$BATCH" ] || refuse "the retried job left no output."

scontrol update PartitionName=test State=DOWN # Jobs wait in the queue.
start_generic stopped
wait_for grep -q "Submitted job" "$STATE/stopped.log"
wait_for jobs_are stopped PENDING/2000M
kill -INT "$workflow"
wait "$workflow" || true
wait_for jobs_are stopped CANCELLED/2000M
echo "The generic profile retried a killed job with more memory, and cancelled its job when stopped."
