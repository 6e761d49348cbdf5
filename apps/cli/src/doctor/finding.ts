/** The result of one check. */
export interface Finding {
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** What was found. It may quote a server or a setting. */
  detail: string;
  /** What to do about a failure or a warning. */
  advice: string | null;
}

export const ok = (detail: string): Finding => ({ status: 'ok', detail, advice: null });
export const skipped = (detail: string): Finding => ({ status: 'skipped', detail, advice: null });
export const warning = (detail: string, advice: string): Finding => ({ status: 'warning', detail, advice });
export const failed = (detail: string, advice: string): Finding => ({ status: 'failed', detail, advice });
