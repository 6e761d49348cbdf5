import { sleep } from '@reprise/platform';

/** Docker's own record of starts, kept across restarts of the engine. */
export class StartRecorder {
  starts = new Map();

  constructor(docker) {
    this.done = (async () => {
      while (!this.stopped) {
        try {
          this.stream = await docker.getEvents({
            since: 1,
            filters: { event: ['start'], label: ['reprise.container'] },
          });
          let rest = '';
          for await (const chunk of this.stream) {
            const lines = (rest + chunk).split('\n');
            rest = lines.pop();
            for (const line of lines)
              this.starts.set(line, JSON.parse(line).Actor.Attributes['reprise.container']);
          }
        } catch {
          await sleep(100);
        }
      }
    })();
  }

  async stop() {
    this.stopped = true;
    this.stream?.destroy();
    await this.done;
    return [...this.starts.values()];
  }
}
