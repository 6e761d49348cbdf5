import type { Fact, Stamped } from '../events/envelope';
import { changedMembers, isEmpty, type JsonObject } from '../values/json';
import { invalid, Refusal, type Decision } from '../values/refusal';
import { chooseName, type Naming } from './names';
import { checkMove, owningUser, type Owner } from './ownership';
import type { Caller } from './permissions';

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

interface SaveProject extends Naming {
  caller: Caller;
  attributes: Partial<ProjectAttributes>;
}

export function createProject(command: SaveProject & { owner: Owner }): Decision<ProjectEvent> {
  const { caller, owner, attributes: given } = command;
  if (given.name === undefined) return invalid('name', 'is required');
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  const name = chooseName('project', given.name, command);
  if (name instanceof Refusal) return name;
  const attributes = { owner_uuid: owner.uuid, description: null, properties: {}, ...given, name };
  return [{ type: 'ProjectCreated', data: { user, attributes } }];
}

export interface EditProject extends SaveProject {
  /** Set to move the project. */
  owner?: Owner;
  /** The UUIDs of the new owner and of each project above it. */
  ancestors?: string[];
}

export function editProject(project: Project, command: EditProject): Decision<ProjectEvent> {
  const refusal = checkMove(command.caller, project, command.owner);
  if (refusal) return refusal;
  if (command.ancestors?.includes(project.uuid))
    return invalid('owner_uuid', 'a project cannot be inside itself');
  const changes = changedMembers(project.attributes, command.attributes);
  // A move claims the name anew, under the new owner.
  if (changes.name || changes.owner_uuid) {
    const name = chooseName('project', changes.name ?? project.attributes.name, command);
    if (name instanceof Refusal) return name;
    changes.name = name;
  }
  return isEmpty(changes) ? [] : [{ type: 'ProjectEdited', data: { changes } }];
}
