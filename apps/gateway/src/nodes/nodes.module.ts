import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { NodeRecords } from './node-records';
import { NodesController } from './nodes.controller';
import { ExecutorRoutesInterceptor } from './executor-routes.interceptor';

@Module({
  controllers: [NodesController],
  providers: [NodeRecords, { provide: APP_INTERCEPTOR, useClass: ExecutorRoutesInterceptor }],
})
export class NodesModule {}
