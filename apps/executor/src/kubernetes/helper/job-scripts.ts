import { isInitProgram } from '../../runtime/init-process';
import { CGROUP_FILES } from '../../usage/cgroup-files';
import { quote } from '../api/remote-shell';
import { BUSYBOX, CONTROL, SHARED } from './layout';

// The scripts that run in the job's own container. They use the helper's BusyBox, and nothing of the job's image.

const INIT_FILE = `${SHARED}/init.sh`;
const COMMAND_FILE = `${SHARED}/command.sh`;

/** The job's container starts with this, and so runs no user code before it is told to. */
export const JOB_MAIN = `read -r order <${CONTROL} && [ "$order" = start ] && . ${INIT_FILE}`;

const SHELL_NAME = /^[A-Za-z_]\w*$/;
/** What device plugins set, to tell a program which GPUs are its own. */
const GPU_VARIABLES = ['NVIDIA_VISIBLE_DEVICES', 'CUDA_VISIBLE_DEVICES', 'ROCR_VISIBLE_DEVICES'];

const SAMPLED_FILES = [
  ...[...CGROUP_FILES[1], 'memory.oom_control', 'pids.events'].map((name) => `${name.split('.')[0]}/${name}`),
  ...[...CGROUP_FILES[2], 'memory.events', 'pids.events'],
];

export interface Command {
  /** The entry point, which is also at the start of `words`. */
  entrypoint: string[];
  words: [string, ...string[]];
  /** All of it, but for HOME if the image's user is to decide that. */
  environment: Map<string, string>;
  stopSignal: string;
  hasStdin: boolean;
  hasGpus: boolean;
  /** The image's volumes that are in no mount, as their paths are spelled, and the mounts' targets. */
  volumes: string[];
  targets: string[];
}

/** By their paths. They hold secrets, so they go to the pod with its inputs, and not in its spec. */
export const jobScripts = (command: Command): Record<string, string> => ({
  [INIT_FILE]: initScript(command),
  [COMMAND_FILE]: commandScript(command),
});

/**
 * Does the work of an init process: it reaps orphans, and ends with the command's code. The command runs in the
 * foreground, because a shell has a background command ignore SIGINT. So a second process, `monitor`, passes on the
 * signal to stop. It also takes the samples, at ever longer intervals.
 */
function initScript({
  entrypoint,
  words: [program],
  environment,
  stopSignal,
  hasStdin,
  hasGpus,
  volumes,
  targets,
}: Command): string {
  const passed = [
    '"HOME=$HOME"',
    ...(hasGpus ? GPU_VARIABLES.map((name) => `\${${name}+"${name}=$${name}"}`) : []),
  ];
  const candidates = program.includes('/')
    ? [program]
    : (environment.get('PATH') ?? '').split(':').map((folder) => `${folder || '.'}/${program}`);
  const run = `${BUSYBOX} env -i -- ${passed.join(' ')} ${BUSYBOX} sh ${COMMAND_FILE} "$file" \\
    <${hasStdin ? `${SHARED}/stdin` : '/dev/null'} >&4 2>&5 3>&- 4>&- 5>&-`;

  const common = `exec 3>${SHARED}/report 4>${SHARED}/stdout 5>${SHARED}/stderr
sample() {
  read -r uptime rest </proc/uptime
  printf '\\nsample %s\\n' "$uptime"
  cd /sys/fs/cgroup && ${BUSYBOX} grep -sH '' ${SAMPLED_FILES.join(' ')}
  echo end
} >&3
monitor() {
  exec 4>&- 5>&- 0<>${CONTROL}
  samples=0
  while :; do
    if read -r -t $((1 + samples / 20)) order; then [ $# = 0 ] || kill "-$1" "$2"; else sample; fi
    samples=$((samples + 1))
  done
}
file=${quote(candidates[0] as string)}
for candidate in ${candidates.map(quote).join(' ')}; do
  [ -f "$candidate" ] || continue
  file=$candidate
  [ ! -x "$file" ] || break
done
${volumes.map((volume) => refuseIfHiding(volume, targets)).join('')}read -r uptime rest </proc/uptime
echo "start $uptime" >&3`;

  // Such a program must be the first process. The kubelet then signals it itself.
  if (isInitProgram(entrypoint)) return `${common}\n(monitor &)\nexec ${run}\n`;
  return `${common}
trap 'echo signalled >&3' HUP INT QUIT TERM USR1 USR2
(
  read -r pid rest </proc/self/stat
  (monitor ${quote(stopSignal)} "$pid" &)
  exec ${BUSYBOX} setsid ${run}
)
trap "exit $?" EXIT
[ $$ != 1 ] || kill -9 -1
sample
`;
}

const encoded = (text: string): string => Buffer.from(text).toString('base64url');

/** Through a link in the image, a volume can lie over part of a mount, and would take output away. */
const refuseIfHiding = (volume: string, targets: string[]): string =>
  `for target in ${targets.map(quote).join(' ')}; do
  case "$(${BUSYBOX} realpath ${quote(volume)})/" in "$(${BUSYBOX} realpath "$target" || echo :)/"*)
    echo 'hiding 1 ${encoded(volume)}' >&3; exit 1
  esac
done
`;

/** Its argument is the program's file. With a bare name, BusyBox would prefer an applet of its own to the image's program. */
function commandScript({ words: [program, ...args], environment, hasGpus }: Command): string {
  const exports = [...environment]
    .filter(([name]) => SHELL_NAME.test(name) && !(hasGpus && GPU_VARIABLES.includes(name)))
    .map(([name, value]) => `export ${name}=${quote(value)}`);
  // The shell drops variables with other names. `env` can add those, but then the program is called by its path.
  const others = [...environment]
    .filter(([name]) => !SHELL_NAME.test(name))
    .map((pair) => quote(pair.join('=')));
  const rest = args.map(quote).join(' ');
  const throughEnv = `case $1 in *=*) exit 126; esac
[ ! -f "$1" ] || [ ! -x "$1" ] || exec ${BUSYBOX} env -- ${others.join(' ')} "$1" ${rest}`;
  return `unset SHLVL PWD OLDPWD
${exports.join('\n')}
trap 'echo "unrunnable $? ${encoded(program)}" >${SHARED}/report' EXIT
${others.length > 0 ? throughEnv : ''}
exec -a ${quote(program)} -- "$1" ${rest}
`;
}
