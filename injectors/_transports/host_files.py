"""Shell lines for the few files that ninelab keeps on a host: leases, and records of processes."""

FUNCTIONS = """identify() {
    { read -r boot </proc/sys/kernel/random/boot_id && read -r stat <"/proc/$1/stat"; } 2>/dev/null || return
    pid=$1; set -- ${stat##*) }; state=$1 group=$3 identity="$pid ${20} $boot"
}
record() { identify "$1" && echo "$identity" 1<>"$2"; }
alive() {
    [ -s "$1" ] && read -r known <"$1" && identify "${known%% *}" &&
        [ "$identity" = "$known" ] && [ $state != Z ]
}
kill_group() {
    kill -KILL -$group
    living="[^ZX] [0-9]+ $group" threaded_zombie="Z [0-9]+ $group( [^ ]+){14} ([2-9]|[0-9]{2,})"
    while grep -Eqs "[)] ($living|$threaded_zombie) " /proc/[0-9]*/stat; do sleep 0.01; done
}"""
"""``record PID FILE`` notes a process by number, start time and boot. ``alive FILE`` tells whether that very
process lives, and sets ``$state`` and ``$group``. ``kill_group`` waits until only zombies remain of it.

Files are overwritten in place (``1<>``), which works on a full disk and never shows a reader an empty file.
"""


def enter_folder(key: str, *, make: bool = True) -> str:
    """Set ``$folder`` to a target's private folder. Anyone can write in /tmp, so its owner is checked."""
    making = '[ -d "$folder" ] || (umask 077; mkdir -p "$folder") || exit' if make else ""
    return f"""while read -r field _ uid _ && [ "$field" != Uid: ]; do :; done </proc/self/status
top=/tmp/ninelab-host-$uid; folder=$top/{key}
{making}
if [ -L "$top" ] || {{ [ -e "$top" ] && [ ! -O "$top" ]; }}; then
    echo "$top belongs to another user" >&2; exit 1
fi"""
