"""A program on a host, handled through shell commands and failed under a lease."""

from shlex import quote

from ..._transports.base import Transport
from ..._transports.host_files import FUNCTIONS, enter_folder
from ..actions import Actions
from ..base import Driver, State
from .base import Program, supervised


class RemoteProgram(Program):
    """A program on a host, whose process group is recorded in a file there."""

    def __init__(self, script: str, port: int | None, transport: Transport, driver: Driver) -> None:
        self._actions = Actions(driver, transport, leased=True)
        self._port = port
        self._listening = (
            f"grep -Eqs ':{port:04X} 0+:0000 0A' /proc/net/tcp /proc/net/tcp6" if port else "true"
        )
        self._opening = f"{enter_folder(driver.key, make=False)}\n{FUNCTIONS}\n"
        leader = f'{FUNCTIONS}\nrecord $$ "$NINELAB_FOLDER/program" || exit\n{supervised(script)}'
        self._resume = f"""{enter_folder(driver.key)}
            {FUNCTIONS}
            if alive "$folder/program"; then kill -CONT -$group; exit; fi
            NINELAB_FOLDER=$folder NINELAB_SCRIPT={quote(leader)} \\
                setsid sh -c 'eval "unset NINELAB_SCRIPT; $NINELAB_SCRIPT"' \\
                </dev/null >"$folder/output" 2>&1 &
            until alive "$folder/program" || ! kill -0 $! 2>/dev/null; do sleep 0.01; done"""
        self._kill = self._opening + 'if alive "$folder/program"; then kill_group; fi'

    async def resume(self) -> None:
        await self._actions.repair(self._resume)

    async def kill(self) -> None:
        await self._actions.fail(self._kill, self._resume)

    async def freeze(self) -> None:
        freeze = 'while alive "$folder/program" && [ $state != T ]; do kill -STOP -$group || exit; done'
        await self._actions.fail(self._opening + freeze, self._resume)

    async def state(self) -> State:
        said = await self._read(
            f"""if ! alive "$folder/program" || [ $state = T ]; then echo down
            elif {self._listening}; then echo up; else echo pending; fi"""
        )
        return State(said.strip())

    async def port_taken(self) -> bool:
        script = f'if ! alive "$folder/program" && {self._listening}; then echo taken; fi'
        return bool(self._port and await self._read(script))

    async def output(self) -> str:
        return await self._read('tail -c 4096 "$folder/output" || :')

    async def remove(self) -> None:
        # As a repair it ends the lease too, or the host would start the program again.
        await self._actions.repair(f'{self._kill}\nrm -f "$folder/output"')

    async def recall(self) -> None:
        await self._actions.recall()

    async def close(self) -> None:
        self._actions.close()

    async def _read(self, script: str) -> str:
        return (await self._actions.read(self._opening + script)).check("reading the program's state")
