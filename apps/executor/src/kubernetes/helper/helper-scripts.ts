import { quote } from '../api/remote-shell';
import { BUSYBOX, CONTROL, FLAGS, PRIVATE, SESSION, SHARED, STREAMS, type Stream } from './layout';

const MAX_REPORT_BYTES = 64 * 2 ** 20;

/** Needs NET_ADMIN. The job's container lacks that, and so cannot bring a link up again. */
const LINKS_DOWN = `
for link in /sys/class/net/*; do
  [ ! -d "$link" ] || [ "\${link##*/}" = lo ] || ip link set "\${link##*/}" down
done`;

/**
 * The helper's first process. Its arguments are the files and folders to make before the job's container is created,
 * with a slash after each folder. At SIGTERM it has the command stopped, and stays while the log may still be read.
 */
export const helperMain = (linksDown: boolean): string => `set -e${linksDown ? LINKS_DOWN : ''}
mkdir ${FLAGS}
cp /proc/$$/exe ${BUSYBOX}
chmod 755 ${BUSYBOX}
cd ${SHARED}
mkfifo -m 666 control stdin ${STREAMS.join(' ')}
for entry; do
  mkdir -p "\${entry%/*}"
  [ -e "$entry" ] || : >"$entry"
done
exec 3<>${CONTROL}
trap ': >${FLAGS}/stopping; echo stop >&3 &' TERM
: >${FLAGS}/ready
set +e
until [ -e ${FLAGS}/stopping ]; do sleep 86400 & wait $!; done
while [ -e ${FLAGS}/started -a ! -e ${FLAGS}/report ] || kill -0 "$(cat ${SESSION})"; do usleep 100000; done 2>/dev/null`;

/** The kubelet creates the job's container only when this hook of the helper's has ended. */
export const UNTIL_READY = `until [ -e ${FLAGS}/ready ]; do usleep 5000; done`;

/** A shell whose connection was lost may still be at work. Each is the leader of a process group. */
export const REPLACE_SESSION = `
[ ! -s ${SESSION} ] || kill -9 "-$(cat ${SESSION})" 2>/dev/null || true
echo $$ >${SESSION}`;

/** Paths in the helper, of the files that the command's standard streams come from and go to. */
export interface Redirections {
  stdin?: string;
  stdout?: string;
  stderr?: string;
}

/**
 * Starts to copy the streams, and then the command. Does nothing the second time. Redirected files are opened first:
 * afterwards the job could put a link in the place of one.
 */
export function startScript(files: Redirections, maxLogBytes: number): string {
  const targets: Record<Stream, { fd: number; file?: string; limit: number }> = {
    stdout: { fd: 4, file: files.stdout, limit: maxLogBytes + 1 },
    stderr: { fd: 5, file: files.stderr, limit: maxLogBytes + 1 },
    report: { fd: 6, limit: MAX_REPORT_BYTES },
  };
  const opening = STREAMS.map((stream) => {
    const { fd, file = `${PRIVATE}/${stream}` } = targets[stream];
    return `: >${PRIVATE}/${stream} >${quote(file)}; exec ${fd}>>${quote(file)}`;
  });
  // Text past the limit is read and dropped, so that the command is not held up.
  const copying = STREAMS.map((stream) => {
    const { fd, file, limit } = targets[stream];
    const copy = `dd bs=65536${file === undefined ? ` iflag=count_bytes count=${limit}` : ''} >&${fd}`;
    return `{ ${copy} || : >${FLAGS}/failed; cat; : >${FLAGS}/${stream}; } <${SHARED}/${stream} &`;
  });
  if (files.stdin !== undefined) copying.push(`cat <&7 >${SHARED}/stdin &`);
  return `[ ! -e ${FLAGS}/started ] || exit 0
${opening.join('\n')}
exec 7<${quote(files.stdin ?? '/dev/null')}
: >${FLAGS}/started
setsid sh -c ${quote(copying.join('\n'))} </dev/null >/dev/null 2>&1 &
echo start >${CONTROL}`;
}

/** Prints three lines: the flags, the sizes of the streams, and the free blocks, block size and inodes of the disk. */
export const STATUS = `cd ${FLAGS}; echo *
cd ${PRIVATE}; echo $(stat -c %s ${STREAMS.join(' ')} 2>/dev/null)
stat -f -c '%a %S %d %c' .`;

/** If the job's container ended before it opened a FIFO, the copying still waits for a writer. */
export const RELEASE_STREAMS = STREAMS.map((stream) => `: <>${SHARED}/${stream}`).join('; ');

export const readScript = (stream: Stream, offset: number, length: number): string =>
  `dd if=${PRIVATE}/${stream} bs=65536 iflag=skip_bytes,count_bytes skip=${offset} count=${length} 2>/dev/null`;

/** Prints the bytes in the files under a folder, as `diskUsage` counts them. */
export const measureScript = (folder: string): string =>
  `find ${quote(folder)} -type f -exec stat -c '%s %b %h %i' {} + 2>/dev/null |
  awk '$3 == 1 || !seen[$4]++ { sum += $1 < $2 * 512 ? $1 : $2 * 512 } END { printf "%.0f", sum }'`;

/** A command that succeeds if it can connect to a TCP port. The arguments are words of a script. */
export const connects = (host: string, port: string): string =>
  `nc -w 1 ${host} ${port} </dev/null >/dev/null 2>&1`;

/** The kubelet gives every container the address of the cluster's API server. */
export const CONNECTS_TO_API = connects('"$KUBERNETES_SERVICE_HOST"', '"$KUBERNETES_SERVICE_PORT"');

/** Prints `connected` if a test still succeeds after some seconds. A NetworkPolicy may take hold after its pod has started. */
export const keepsConnecting = (test: string): string =>
  `for attempt in 1 2 3 4 5; do ${test} || exit 0; sleep 1; done; echo connected`;
