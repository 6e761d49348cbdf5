import { JSON_TEXT, LINES, TEXT, type Descriptions, type Details } from '../operation';

const SUBMISSION: Details = { body: ['format!', 'document!', 'name'] };
const ONE: Details = { gives: 'Application' };

export const APPLICATIONS: Descriptions = {
  'GET /v1/applications': [
    'List applications, the newest first.',
    { query: ['limit'], gives: 'ApplicationList' },
  ],
  'POST /v1/applications': ['Launch a Yarnfile or a ZApp.', { ...SUBMISSION, ...ONE }],
  'POST /v1/applications/validate': ['Check a Yarnfile or a ZApp against this site.', SUBMISSION],
  'GET /v1/applications/{id}': [
    'Read an application by its UUID, number or name.',
    { query: ['as_of'], ...ONE },
  ],
  'DELETE /v1/applications/{id}': ['Destroy an application.', ONE],
  'GET /v1/applications/{id}/watch': ['Follow an application until it is destroyed.', { gives: LINES }],
  'POST /v1/applications/{id}/flex': ['Change how many instances there are.', { body: ['changes!'], ...ONE }],
  'POST /v1/applications/{id}/stop': ['Stop an application.', ONE],
  'POST /v1/applications/{id}/start': ['Start an application that is not running.', ONE],
  'POST /v1/applications/{id}/upgrade': ['Roll out a new version.', { ...SUBMISSION, ...ONE }],
  'DELETE /v1/applications/{id}/upgrade': ['Cancel an upgrade.', ONE],
};

const SERVICE = '/app/v1/services/{name}';
const DOCUMENT: Details = { body: JSON_TEXT };

export const YARN: Descriptions = {
  'GET /app/v1/services/version': "Read the API's version.",
  'GET /app/v1/services': 'List services.',
  'POST /app/v1/services': ['Create a service from a Yarnfile.', DOCUMENT],
  [`POST ${SERVICE}`]: ['Create a service with this name.', DOCUMENT],
  [`GET ${SERVICE}`]: ['Read a service, with its containers.', { query: ['as_of'] }],
  [`PUT ${SERVICE}`]: ['Stop, start, flex or upgrade a service, or set its lifetime.', DOCUMENT],
  [`DELETE ${SERVICE}`]: 'Destroy a service.',
  [`PUT ${SERVICE}/components/{component}`]: ['Flex a component.', { body: ['number_of_containers!'] }],
  [`PUT ${SERVICE}/components`]: ['Upgrade the components that are listed.', DOCUMENT],
  [`GET ${SERVICE}/component-instances`]: [
    "List a service's containers.",
    { query: ['componentName', 'version', 'containerState'] },
  ],
  [`PUT ${SERVICE}/component-instances`]: ['Upgrade the instances that are listed.', DOCUMENT],
};

export const ZOE: Descriptions = {
  'GET /api/0.7/info': "Read versions and the deployment's name.",
  'POST /api/0.7/zapp_validate': ['Check a ZApp.', DOCUMENT],
  'POST /api/0.7/execution': ['Start a ZApp.', { body: ['name!', 'application!'] }],
  'GET /api/0.7/execution': [
    'List executions.',
    {
      query: [
        'status',
        'name@filter',
        'user_id',
        'limit',
        'earlier_than_submit',
        'earlier_than_start',
        'earlier_than_end',
        'later_than_submit',
        'later_than_start',
        'later_than_end',
      ],
    },
  ],
  'GET /api/0.7/execution/{id}': ['Read an execution.', { query: ['as_of'] }],
  'DELETE /api/0.7/execution/{id}': 'Terminate an execution.',
  'DELETE /api/0.7/execution/delete/{id}': 'Delete an execution that is not active.',
  'GET /api/0.7/execution/endpoints/{id}': "List an execution's published ports.",
  'GET /api/0.7/discovery/by_group/{id}/{group}': "List the DNS names of a service's instances.",
  'GET /api/0.7/service/{id}': 'Read one instance.',
  'GET /api/0.7/service/logs/{id}': [
    "Read an instance's output.",
    { query: ['stream', 'follow'], gives: TEXT },
  ],
};

export const BATCHX: Descriptions = {
  'POST /batchx/v1/images': ['Import an image as a tool.', { body: ['image!'], gives: 'Tool' }],
  'GET /batchx/v1/images': [
    'List your tools.',
    { query: ['name@filter', 'limit', 'offset'], gives: 'ToolList' },
  ],
  'GET /batchx/v1/images/{tool}': ['Read a tool, with its manifest.', { gives: 'Tool' }],
  'DELETE /batchx/v1/images/{tool}': ['Remove a version of a tool.', { gives: 'Tool' }],
  'POST /batchx/v1/validate': ['Check a manifest.', DOCUMENT],
  'POST /batchx/v1/jobs': [
    'Submit a job. It honours Idempotency-Key.',
    { body: ['image@tool!', 'input', 'vcpus', 'memory', 'gpus', 'priority', 'timeout', 'name', 'reuse'] },
  ],
  'GET /batchx/v1/jobs': ['List jobs.', { query: ['limit', 'offset'] }],
  'GET /batchx/v1/jobs/{uuid}': 'Read a job, with its input and output.',
  'POST /batchx/v1/jobs/{uuid}/cancel': 'Cancel a job.',
};
