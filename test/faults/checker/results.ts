import { createHash } from 'node:crypto';

const md5 = (text) => createHash('md5').update(text).digest('hex');

/** The portable data hash of a folder whose one file, `result`, has `line`, `times` times. */
function expectedOutputHash({ line, times }) {
  const text = `${line}\n`.repeat(times);
  const manifest = `. ${md5(text)}+${text.length} 0:${text.length}:result\n`;
  return `${md5(manifest)}+${manifest.length}`;
}

/** For each container that completed: its output, its executor's name, and when it was locked and ended. */
function completedRuns(events) {
  const [names, locks, runs] = [new Map(), new Map(), new Map()];
  for (const { type, stream, time, data } of events) {
    if (type === 'ExecutorJoined') names.set(stream, data.offer.name);
    if (type === 'ContainerLocked') locks.set(stream, { executor: names.get(data.holder), from: time });
    if (type === 'ContainerCompleted')
      runs.set(stream, { ...locks.get(stream), to: time, output: data.output.hash });
  }
  return runs;
}

/**
 * Each result that clients got: `{ container, requests, spoiled, unexplained }`. Whether a result is spoiled is
 * judged from its bytes and from what its job is known to do, never from what the services report.
 */
export function resultsOf({ acknowledged, events, fullDisks }) {
  const runs = completedRuns(events);
  const results = new Map();
  /** Requests whose output is wrong, or was made from a wrong one. Each comes after those that it needs. */
  const wrong = new Set();
  for (const entry of acknowledged.filter(({ outcome }) => outcome === 'succeeded')) {
    const { container, uuid, needs = [] } = entry;
    if (needs.some((needed) => wrong.has(needed))) {
      wrong.add(uuid);
      continue;
    }
    if (!results.has(container)) results.set(container, { container, requests: [] });
    const result = results.get(container);
    result.requests.push(uuid);
    const run = runs.get(container);
    if (run?.output !== expectedOutputHash(entry)) {
      wrong.add(uuid);
      result.spoiled = 'a full disk';
      result.unexplained ||= !fullDisks.some(
        ({ executor, from, to }) => executor === run?.executor && from <= run.to && to >= run.from,
      );
    } else if (entry.killedForMemory) result.spoiled = 'a kill for memory';
  }
  return [...results.values()];
}

/**
 * An output must be complete unless its executor's disk was full, and a spoiled result must go to only one
 * request.
 */
export function* checkResults(evidence) {
  for (const { container, requests, spoiled, unexplained } of resultsOf(evidence)) {
    if (unexplained) yield `${container} has the wrong output, and was given to ${requests.join(', ')}`;
    else if (spoiled && requests.length > 1)
      yield `${container} was spoiled by ${spoiled}, and was reused: ${requests.join(', ')} all got it`;
  }
}
