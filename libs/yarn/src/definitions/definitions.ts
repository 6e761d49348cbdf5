/** The definitions of the YARN Service API, under its own names, with one spelling for each value. */

export type Properties = Record<string, string>;

export interface Artifact {
  id: string;
  type: 'DOCKER' | 'TARBALL' | 'SERVICE';
  uri?: string;
}

export interface ResourceInformation {
  value: number;
  unit?: string;
  tags?: string[];
  attributes?: Properties;
}

export interface Resource {
  profile?: string;
  cpus?: number;
  /** Megabytes, which the API writes as text. */
  memory?: string;
  additional?: Record<string, ResourceInformation>;
}

export const FILE_TYPES = [
  'XML',
  'PROPERTIES',
  'JSON',
  'YAML',
  'TEMPLATE',
  'ENV',
  'HADOOP_XML',
  'STATIC',
  'ARCHIVE',
] as const;

export type FileType = (typeof FILE_TYPES)[number];

export interface ConfigFile {
  type?: FileType;
  dest_file: string;
  src_file?: string;
  properties?: Properties;
  /** Who shares YARN's cached copy. Inputs here are cached by content, so it is only a hint. */
  visibility?: string;
}

export interface Configuration {
  properties: Properties;
  env: Properties;
  files: ConfigFile[];
}

export interface ReadinessCheck {
  type: 'DEFAULT' | 'HTTP' | 'PORT';
  properties?: Properties;
}

export interface PlacementConstraint {
  name?: string;
  type: 'AFFINITY' | 'ANTI_AFFINITY' | 'AFFINITY_WITH_CARDINALITY';
  scope: 'NODE' | 'RACK';
  target_tags?: string[];
  node_attributes?: Record<string, string[]>;
  node_partitions?: string[];
  min_cardinality?: number;
  max_cardinality?: number;
}

export interface PlacementPolicy {
  label?: string;
  constraints?: PlacementConstraint[];
}

export interface KerberosPrincipal {
  principal_name?: string;
  keytab?: string;
}

/** What a service gives to each component that does not set it. */
export interface Inheritable {
  artifact?: Artifact;
  resource?: Resource;
  launch_command?: string;
  number_of_containers?: number;
  placement_policy?: PlacementPolicy;
  configuration?: Configuration;
}

export interface Component extends Inheritable {
  name: string;
  dependencies?: string[];
  readiness_check?: ReadinessCheck;
  run_privileged_container?: boolean;
  quicklinks?: string[];
  restart_policy?: 'ALWAYS' | 'ON_FAILURE' | 'NEVER';
  unique_component_support?: boolean;
  decommissioned_instances?: string[];
}

export const SERVICE_STATES = [
  'ACCEPTED',
  'STARTED',
  'READY',
  'STABLE',
  'STOPPED',
  'FAILED',
  'SUCCEEDED',
  'FLEX',
  'UPGRADING',
  'UPGRADING_AUTO_FINALIZE',
  'EXPRESS_UPGRADING',
  'CANCEL_UPGRADING',
] as const;

export type ServiceState = (typeof SERVICE_STATES)[number];

export interface Service extends Inheritable {
  name: string;
  version: string;
  description?: string;
  /** Seconds; -1 is unlimited. */
  lifetime?: number;
  components: Component[];
  state?: ServiceState;
  quicklinks?: Properties;
  queue?: string;
  kerberos_principal?: KerberosPrincipal;
  /** Other services that must be ready first. */
  dependencies?: string[];
  docker_client_config?: string;
}
