/** The labels of what an executor makes on its engine. A later process finds its predecessor's work by them. */
export const Labels = {
  /** On a job's container or an application's network: the UUID of the executor's work folder. */
  executor: 'reprise.executor',
  /** The same UUID, on a relay or the internet network. With the label above, a relay would be swept as a stray job. */
  jobNetworking: 'reprise.reach',
  container: 'reprise.container',
  lock: 'reprise.lock',
  application: 'reprise.application',
  /** On a swarm's network: its application. */
  overlay: 'reprise.overlay',
  gpus: 'reprise.gpus',
} as const;
