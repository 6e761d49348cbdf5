import fs from 'node:fs';
import { resultsOf } from './checker/results';

/** Prints one line of JSON, and appends it to the file that TEST_FAULTS_REPORT names. */
export function report(figures) {
  const line = JSON.stringify(figures);
  console.log(line);
  if (process.env.TEST_FAULTS_REPORT) fs.appendFileSync(process.env.TEST_FAULTS_REPORT, `${line}\n`);
}

/** The figures of docs/guarantees.md that follow from the evidence. */
export function figuresOf(evidence) {
  const { acknowledged, batches, events, starts, progressPeriods, neighbourObjects } = evidence;
  const tally = (type) => events.filter((event) => event.type === type).length;
  const results = resultsOf(evidence);
  const spoiledBy = (cause) => results.filter(({ spoiled }) => spoiled === cause).length;
  return {
    requests: acknowledged.length,
    pipelines: batches.length,
    gathered: acknowledged.filter(({ name, outcome }) => name === 'gather' && outcome === 'succeeded').length,
    events: events.length,
    starts: starts.length,
    cancelled: tally('ContainerCancelled'),
    leasesLost: tally('ExecutorLost'),
    neighbourObjects: neighbourObjects.length,
    spoiledByDisk: spoiledBy('a full disk'),
    spoiledByMemory: spoiledBy('a kill for memory'),
    progressChecks: progressPeriods.length,
    longestRequestSeconds: Math.round(
      acknowledged.reduce(
        (longest, { sentAt, finishedAt = sentAt }) => Math.max(longest, finishedAt - sentAt),
        0,
      ) / 1000,
    ),
  };
}
