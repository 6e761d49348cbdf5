/** What an output must pass before it counts as a result. */
export interface OutputCheck {
  kind: 'batchx';
}
