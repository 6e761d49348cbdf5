import { EMITTERS, type LogEvent } from '@reprise/domain';
import { Writer, type Journal, type Proposal } from '@reprise/event-log';
import { stopwatch, type Logger, type Meter, type Metrics } from '@reprise/platform';

/** Logs and counts each event once it is durable. An event's data belongs to users, and is not logged. */
export class ObservedWriter extends Writer {
  private readonly count: Meter<'type'>;
  private readonly measure: Meter<'outcome'>;

  constructor(
    journal: Journal,
    private readonly log: Logger,
    metrics: Metrics,
  ) {
    super(journal);
    this.count = metrics.counter('reprise_events_total', 'Events that this process has recorded.', ['type']);
    this.measure = metrics.histogram('reprise_append_seconds', 'Attempts to append to the log.', ['outcome']);
  }

  override async append(proposal: Proposal): Promise<boolean> {
    const elapsed = stopwatch();
    let outcome = 'failed';
    try {
      const written = await super.append(proposal);
      outcome = written ? 'written' : 'conflict';
      for (const { type, stream, correlation } of written ? proposal.drafts : []) {
        this.count({ type });
        const service = EMITTERS[type as LogEvent['type']];
        this.log.debug('Recorded an event', { service, type, object: stream, correlation });
      }
      return written;
    } finally {
      this.measure({ outcome }, elapsed() / 1000);
    }
  }
}
