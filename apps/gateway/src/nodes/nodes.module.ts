import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { NodeRecords } from './node-records';
import { NodesController } from './nodes.controller';
import { StagingOnlyInterceptor } from './staging-only.interceptor';

@Module({
  controllers: [NodesController],
  providers: [NodeRecords, { provide: APP_INTERCEPTOR, useClass: StagingOnlyInterceptor }],
})
export class NodesModule {}
