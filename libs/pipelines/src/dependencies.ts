// Checks what steps say about one another, and puts them in order.
import { mistake, quoted, suggestion, type Place } from './mistakes';
import type { Step } from './pipeline';
import type { UnlinkedStep } from './steps';

type Steps = Map<string, UnlinkedStep>;
type Reference = { step: string; place: Place };

const mountsOf = ({ inputs }: UnlinkedStep): Reference[] =>
  Object.values(inputs).filter((input) => 'step' in input);

const referencesOf = (step: UnlinkedStep): Reference[] => [...mountsOf(step), ...step.afterSteps];

export function linkSteps(written: UnlinkedStep[]): Step[] {
  checkNames(written);
  const steps: Steps = new Map(written.map((step) => [step.name, step]));
  for (const { step, place } of written.flatMap(referencesOf))
    if (!steps.has(step))
      throw mistake(place, `there is no step ${quoted(step)}; ${suggestion(step, [...steps.keys()])}`);
  const ordered = inDependencyOrder(steps);
  for (const step of ordered) checkInputs(step, steps);
  const mounted = new Set(written.flatMap(mountsOf).map(({ step }) => step));
  return ordered.map((step) => ({ ...step, isResult: !mounted.has(step.name) }));
}

/** Each name becomes a folder, also on a disk that ignores case. */
function checkNames(steps: UnlinkedStep[]): void {
  const names = new Map<string, string>();
  for (const { name, place } of steps) {
    const folded = name.normalize().toLowerCase();
    const other = names.get(folded);
    if (other !== undefined)
      throw mistake(place, `could share a folder with the step ${quoted(other)}; rename one`);
    names.set(folded, name);
  }
}

/** A depth-first walk with a stack of its own, because a chain may be thousands of steps long. */
function inDependencyOrder(steps: Steps): UnlinkedStep[] {
  const done = new Set<UnlinkedStep>();
  const entered = new Set<UnlinkedStep>();
  const trail: { step: UnlinkedStep; references: Iterator<Reference, undefined> }[] = [];
  const enter = (step: UnlinkedStep): void => {
    if (done.has(step)) return;
    entered.add(step);
    trail.push({ step, references: referencesOf(step).values() });
  };
  for (const first of steps.values()) {
    enter(first);
    for (let last = trail.at(-1); last; last = trail.at(-1)) {
      const { value: reference } = last.references.next();
      if (!reference) {
        done.add(last.step);
        trail.pop();
        continue;
      }
      const needed = steps.get(reference.step)!;
      if (entered.has(needed) && !done.has(needed)) {
        const cycle = trail
          .slice(trail.findIndex(({ step }) => step === needed))
          .map(({ step }) => step.name);
        throw mistake(reference.place, `makes a cycle: ${[last.step.name, ...cycle].join(' needs ')}`);
      }
      enter(needed);
    }
  }
  return [...done];
}

function checkInputs({ inputs }: UnlinkedStep, steps: Steps): void {
  for (const [target, input] of Object.entries(inputs)) {
    if (target === 'stdin' && input.kind === 'local' && input.path === '-')
      throw mistake(input.place, "must be a file; a pipeline does not read the command's standard input");
    if (!('step' in input)) continue;
    const { kind, step, path, place } = input;
    const { fansOut } = steps.get(step)!;
    if (kind === 'each-item' && !fansOut)
      throw mistake(place, `the step ${quoted(step)} has no items to follow; write { step: ${step} }`);
    if (kind === 'step' && fansOut && (path !== '/' || target === 'stdin'))
      throw mistake(
        place,
        `the step ${quoted(step)} has a folder for each item, and can only be mounted whole; ` +
          `to take a file from each item, write { each: { step: ${step}, path: PATH } }`,
      );
    if (target === 'stdin' && path === '/') throw mistake(place, 'needs the path of a file in the output');
  }
}
