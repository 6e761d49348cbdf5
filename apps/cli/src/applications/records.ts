import type { SiteWarning } from '@reprise/contracts';
import type { ApplicationStatus } from '@reprise/domain';

export interface InstanceRecord {
  name: string;
  component: string;
  state: string;
  restarts: number;
  container_uuid: string | null;
  hostname: string | null;
  last_end: string | null;
  endpoints: { name: string; url: string }[];
}

export interface ApplicationRecord {
  uuid: string;
  number: number;
  name: string;
  format: string;
  version: string | null;
  state: ApplicationStatus;
  diagnostics: string | null;
  created_at: string;
  expires_at: string | null;
  components: { name: string; essential: number; elastic: number }[];
  instances: InstanceRecord[];
  warnings?: SiteWarning[];
}

export const APPLICATIONS = '/v1/applications';

export const pathOf = (id: string): string => `${APPLICATIONS}/${encodeURIComponent(id)}`;
