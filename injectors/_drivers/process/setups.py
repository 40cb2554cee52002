"""Ready Apache and VLC servers: scripts that need only the package installed, as root or as any user."""

from shlex import quote

from pydantic import Field

from ..._core.options import Options, Port


class _Server(Options):
    """The options that the ready-made servers share."""

    port: Port = Field(description="The TCP port to listen on.")
    address: str = Field("127.0.0.1", pattern=r"^[\w.-]+$", description="The address to listen on.")


class Apache(_Server):
    """A private Apache that answers at http://ADDRESS:PORT/."""

    root: str | None = Field(
        None, pattern=r'^[^"\n]+$', description="A folder to serve. Default: one built-in page, at /."
    )

    def script(self) -> str:
        # As root, the workers run as nobody and cannot read the run's folder: the built-in page is no file.
        page = (
            "DirectoryIndex index.html"
            if self.root
            else 'RedirectMatch 200 ^/$\nErrorDocument 200 "It works"'
        )
        modules = "\n".join(
            f"<IfModule !{name}_module>\nLoadModule {name}_module $modules/mod_{name}.so\n</IfModule>"
            for name in ("mpm_event", "unixd", "authz_core", "alias", "dir")
        )
        # A killed Apache leaves its pid file, which stops the next one, and would leak System V semaphores.
        return f"""PATH=$PATH:/usr/sbin:/sbin
apache=$(command -v apache2 || command -v httpd) || {{ echo 'Apache (apache2) is not installed'; exit 127; }}
for modules in /usr/lib/apache2/modules /usr/lib64/httpd/modules /usr/lib/httpd/modules /usr/lib/apache2; do
    [ -d $modules ] && break
done
mkdir -p "$NINELAB_FOLDER/empty"
root=$(cd {quote(self.root) if self.root else '"$NINELAB_FOLDER/empty"'} && pwd) || exit
cd "$NINELAB_FOLDER" && rm -f apache.pid && cat >apache.conf <<END || exit
{modules}
ServerName localhost
Listen {self.address}:{self.port}
User #65534
Group #65534
Mutex pthread
DefaultRuntimeDir .
PidFile apache.pid
ErrorLog apache.log
LogLevel error
DocumentRoot "$root"
{page}
END
exec "$apache" -d "$PWD" -f apache.conf -DFOREGROUND"""


class Vlc(_Server):
    """A VLC that streams at rtsp://ADDRESS:PORT/STREAM."""

    stream: str = Field("v", pattern=r"^[\w.-]+$", description="The stream's name in the URL.")
    clip: str | None = Field(
        None, description="A media file to play in a loop. Default: an endless test signal."
    )

    def script(self) -> str:
        # VLC refuses root, and nobody may be unable to reach the clip's folder: it is handed over open.
        source = (
            f"file:///dev/fd/3 3<{quote(self.clip)}"
            if self.clip
            else "--demux=rawaud --rawaud-channels=1 --rawaud-samplerate=8000 --rawaud-fourcc=s16b "
            "file:///dev/zero"
        )
        return f"""command -v vlc >/dev/null || {{ echo 'VLC is not installed'; exit 127; }}
[ "$(id -u)" != 0 ] || set -- setpriv --reuid=65534 --regid=65534 --clear-groups
HOME=/nonexistent exec "$@" vlc -I dummy --ignore-config --no-dbus -A dummy --rtsp-host {self.address} \\
    --loop --sout-keep --sout '#gather:rtp{{sdp=rtsp://{self.address}:{self.port}/{self.stream}}}' {source}"""
