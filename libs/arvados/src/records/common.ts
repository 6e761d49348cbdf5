import { clusterOf, isUuid, systemUser, type JsonObject, type Kind, type Stamp } from '@reprise/domain';
import { RECORD_KINDS } from './kinds';

/** The attributes that every record has. The system owns whatever names no owner. */
export function commonRecord(kind: Kind, state: Stamp, owner?: string): JsonObject {
  const system = systemUser(clusterOf(state.uuid));
  return {
    kind: RECORD_KINDS[kind],
    uuid: state.uuid,
    etag: String(state.version),
    owner_uuid: owner ?? system,
    created_at: state.createdAt,
    modified_at: state.modifiedAt,
    modified_by_user_uuid: isUuid(state.modifiedBy) ? state.modifiedBy : system,
    modified_by_client_uuid: null,
  };
}
