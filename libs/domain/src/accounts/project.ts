import type { Fact, Stamped } from '../events/envelope';
import type { JsonObject } from '../values/json';

export interface ProjectAttributes {
  owner_uuid: string;
  name: string;
  description: string | null;
  properties: JsonObject;
}

interface ProjectState {
  user: string;
  attributes: ProjectAttributes;
}

/** A folder for one user's objects. It groups them and shares nothing. */
export type Project = Stamped<ProjectState>;

export type ProjectEvent =
  Fact<'ProjectCreated', ProjectState> | Fact<'ProjectEdited', { changes: Partial<ProjectAttributes> }>;

export function evolveProject(state: Project, event: ProjectEvent): ProjectState {
  switch (event.type) {
    case 'ProjectCreated':
      return event.data;
    case 'ProjectEdited':
      return { ...state, attributes: { ...state.attributes, ...event.data.changes } };
  }
}
