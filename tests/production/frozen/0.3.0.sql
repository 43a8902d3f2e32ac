BEGIN TRANSACTION;
CREATE TABLE rbac_alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT rbac_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "rbac_alembic_version" VALUES('0019');
CREATE TABLE rbac_assignments (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	active BOOLEAN NOT NULL, 
	expires DATETIME, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_assignments" VALUES('department:1','staff',1,NULL,NULL,NULL,'b1b9111bb18ee280e3445c3e1a800e54');
INSERT INTO "rbac_assignments" VALUES('user:engineer','app-admin',1,NULL,'app:M',NULL,'af70c16a4d279434740509ad3b20125c');
INSERT INTO "rbac_assignments" VALUES('user:engineer','app-developer',1,NULL,'app:N',NULL,'01f22722a3479652612eed500bcb68e9');
INSERT INTO "rbac_assignments" VALUES('anonymous','GUEST',1,NULL,NULL,NULL,'c184acb6ab6b00aea6d4b203be9bf9ec');
INSERT INTO "rbac_assignments" VALUES('signed-in','USER',1,NULL,NULL,NULL,'facef9877cbc8d83e253cfc39977ec03');
INSERT INTO "rbac_assignments" VALUES('user:muted','RESTRICTED',1,'2999-01-01 00:00:00.000000',NULL,NULL,'b70a7c6becdf06bb7f1ec145e9424e82');
INSERT INTO "rbac_assignments" VALUES('user:once-muted','RESTRICTED',1,'2020-01-01 00:00:00.000000',NULL,NULL,'46f707cf7ad508a9482d3499dbd090ba');
INSERT INTO "rbac_assignments" VALUES('user:admin','ADMIN',1,NULL,NULL,NULL,'b6bdaf3dd82f7c6c942182e13c1211d0');
INSERT INTO "rbac_assignments" VALUES('user:departed','ADMIN',1,NULL,NULL,NULL,'28654d8b552dc4efa964a0a64115656b');
INSERT INTO "rbac_assignments" VALUES('user:automation','SYSTEM',1,NULL,NULL,NULL,'fee0c0b4b4dac3870ac2504d422aeb33');
INSERT INTO "rbac_assignments" VALUES('user:安','superuser',1,NULL,NULL,NULL,'32b8cf3a54918bdf2e1706f5e75b49f4');
INSERT INTO "rbac_assignments" VALUES('user:moderator','MODERATOR',1,NULL,NULL,NULL,'34df385be2407ab491f0009402d5c0c1');
INSERT INTO "rbac_assignments" VALUES('user:on-leave','MODERATOR',0,NULL,NULL,NULL,'173a214e69f64b532602190f9f46280d');
INSERT INTO "rbac_assignments" VALUES('user:ada','biller',1,NULL,NULL,NULL,'2b8dd5e66984e08095259aebc5d898ac');
INSERT INTO "rbac_assignments" VALUES('user:ada','payer',1,NULL,NULL,NULL,'6ba064c2c5e7780f4f230cd8e0cb0d71');
INSERT INTO "rbac_assignments" VALUES('department:org:1/desk','org:1/Clerk',1,NULL,'org:1',NULL,'b3390d93a73c39b2b865a4a3dc94592e');
INSERT INTO "rbac_assignments" VALUES('user:bob','payer',1,'2027-01-01 17:04:36.692264',NULL,NULL,'9a70b6237632215ad4f9cd7f1af2ad84');
CREATE TABLE rbac_attempts (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	time DATETIME NOT NULL, 
	account VARCHAR(64) NOT NULL, 
	address VARCHAR(64) NOT NULL
);
INSERT INTO "rbac_attempts" VALUES(2,'2026-12-25 17:04:34.284340','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','127.0.0.1');
CREATE TABLE rbac_ceilings (
	id VARCHAR(32) NOT NULL, 
	position INTEGER NOT NULL, 
	set_by VARCHAR(255) NOT NULL, 
	revision BIGINT NOT NULL, 
	time DATETIME NOT NULL, 
	PRIMARY KEY (id, position)
);
INSERT INTO "rbac_ceilings" VALUES('c75fd6a4d645cc2b7c3f454bb4409568',0,'desk',10,'2026-12-25 17:04:36.341282');
CREATE TABLE rbac_changes (
	revision BIGINT NOT NULL, 
	time DATETIME NOT NULL, 
	actor VARCHAR(255), 
	reason TEXT NOT NULL, 
	door VARCHAR(16) NOT NULL, 
	undoes BIGINT, 
	size INTEGER NOT NULL, 
	signed BOOLEAN NOT NULL, 
	previous VARCHAR(64) NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	PRIMARY KEY (revision)
);
INSERT INTO "rbac_changes" VALUES(1,'2026-12-25 17:04:33.239881',NULL,'','code',NULL,40,1,'0000000000000000000000000000000000000000000000000000000000000000','226a31771274cb4b506f61bccb52296e3d001be89151de67b3304415bcb481e2');
INSERT INTO "rbac_changes" VALUES(2,'2026-12-25 17:04:33.300957',NULL,'','code',NULL,81,1,'226a31771274cb4b506f61bccb52296e3d001be89151de67b3304415bcb481e2','8c3967abbf08e36ad211f7b6e43a088e9cdbe630a72d26c82af9fb92e4fe3bee');
INSERT INTO "rbac_changes" VALUES(3,'2026-12-25 17:04:33.538104',NULL,'Account set up from the command line','command',NULL,3,1,'8c3967abbf08e36ad211f7b6e43a088e9cdbe630a72d26c82af9fb92e4fe3bee','e67adb0155c130ae27e6ba6b46588465af46b75399c4ac09ba49e29c77933497');
INSERT INTO "rbac_changes" VALUES(4,'2026-12-25 17:04:34.527194','安','To be undone','code',NULL,5,1,'e67adb0155c130ae27e6ba6b46588465af46b75399c4ac09ba49e29c77933497','09216b22a68a3ba0f1d455dba5297859a9aecaf08473c1e1ec025a4ab6b47f1b');
INSERT INTO "rbac_changes" VALUES(5,'2026-12-25 17:04:34.571972','安','','code',4,5,1,'09216b22a68a3ba0f1d455dba5297859a9aecaf08473c1e1ec025a4ab6b47f1b','7ce4f796133f50665725f99475329908698094e24ad4e801c03442e1a6693b45');
INSERT INTO "rbac_changes" VALUES(6,'2026-12-25 17:04:34.599568',NULL,'','code',NULL,4,1,'7ce4f796133f50665725f99475329908698094e24ad4e801c03442e1a6693b45','a26a51333c23912ee343969c00fd00ff2d101601e927868cdb7518ae1d827e19');
INSERT INTO "rbac_changes" VALUES(7,'2026-12-25 17:04:34.701820',NULL,'','code',NULL,31,1,'a26a51333c23912ee343969c00fd00ff2d101601e927868cdb7518ae1d827e19','fc65a2e7d240ba5b2e7e2b292b96472d69519a01f3f0feb7d0dfe80a17dcf761');
INSERT INTO "rbac_changes" VALUES(8,'2026-12-25 17:04:34.740041',NULL,'','code',NULL,8,1,'fc65a2e7d240ba5b2e7e2b292b96472d69519a01f3f0feb7d0dfe80a17dcf761','7d618824c45df2617fff65c08e465f8f300847192e59e8cff7278ba156cb5fc4');
INSERT INTO "rbac_changes" VALUES(9,'2026-12-25 17:04:35.248912',NULL,'SCIM provisioning','sync',NULL,1,1,'7d618824c45df2617fff65c08e465f8f300847192e59e8cff7278ba156cb5fc4','5ab4b9361e8e2e52cea335e07f4513a207211f594b9ffd58719af3e65d3b19e7');
INSERT INTO "rbac_changes" VALUES(10,'2026-12-25 17:04:35.282153',NULL,'SCIM provisioning','sync',NULL,2,1,'5ab4b9361e8e2e52cea335e07f4513a207211f594b9ffd58719af3e65d3b19e7','9cde93a82968a5b266cae267dfaaf50640333f7486480ae2213762d2d893c7c8');
INSERT INTO "rbac_changes" VALUES(11,'2026-12-25 17:04:36.378401','bob','月末结账','code',NULL,0,1,'9cde93a82968a5b266cae267dfaaf50640333f7486480ae2213762d2d893c7c8','5d378f64e51c3407dd9a1c4d8a1179e0465b4cfba1b7a0709fe7a0796cb74abf');
INSERT INTO "rbac_changes" VALUES(12,'2026-12-25 17:04:36.477032','di','月末结账','code',NULL,0,1,'5d378f64e51c3407dd9a1c4d8a1179e0465b4cfba1b7a0709fe7a0796cb74abf','f63bf8fc6bd0d608356dcf18465ebd99b7df36229cef8a8f86dc248616d3febd');
INSERT INTO "rbac_changes" VALUES(13,'2026-12-25 17:04:36.534894','di','月末结账','code',NULL,0,1,'f63bf8fc6bd0d608356dcf18465ebd99b7df36229cef8a8f86dc248616d3febd','1c8c14de3950f5fdb7d30a504b5a557cad8a4dfbf18263facee3d07c4b769f37');
INSERT INTO "rbac_changes" VALUES(14,'2026-12-25 17:04:36.604288','eve','月末结账','code',NULL,0,1,'1c8c14de3950f5fdb7d30a504b5a557cad8a4dfbf18263facee3d07c4b769f37','590aa0799fef93c9cf9d9243525b566efd3c9d1257dd39357fcd7ca76f8ed3af');
INSERT INTO "rbac_changes" VALUES(15,'2026-12-25 17:04:36.675878','olga','','code',NULL,0,1,'590aa0799fef93c9cf9d9243525b566efd3c9d1257dd39357fcd7ca76f8ed3af','b26308297fc58d9fdf8c4f96625e3403a178b5c702324144ea214abd382620dc');
INSERT INTO "rbac_changes" VALUES(16,'2026-12-25 17:04:36.698286','otto','Until the books close','code',NULL,1,1,'b26308297fc58d9fdf8c4f96625e3403a178b5c702324144ea214abd382620dc','9a7afd2d3b111c17cf12202ed853273471fabacf0b783acb4136ae3f0aafd305');
INSERT INTO "rbac_changes" VALUES(17,'2026-12-25 17:04:36.731393','olga','Not this month','code',NULL,0,1,'9a7afd2d3b111c17cf12202ed853273471fabacf0b783acb4136ae3f0aafd305','2c5a1ea31c73a6794bd67f76940224e09134761bc993f77d00c0aae251dcdd1c');
INSERT INTO "rbac_changes" VALUES(18,'2026-12-25 17:04:36.759895','olga','','code',NULL,0,1,'2c5a1ea31c73a6794bd67f76940224e09134761bc993f77d00c0aae251dcdd1c','d0f7320fcee96ef02641d7e6a65eee44f601b87ec0506054bd413edb1f7f1b13');
INSERT INTO "rbac_changes" VALUES(19,'2026-12-25 17:04:36.792697','安','','code',NULL,0,1,'d0f7320fcee96ef02641d7e6a65eee44f601b87ec0506054bd413edb1f7f1b13','c719ac84fd30141ac1138e7072f44ce76d9b816f5c57b98e70f60c62f7715823');
INSERT INTO "rbac_changes" VALUES(20,'2026-12-25 17:04:36.839018','安','','code',NULL,0,1,'c719ac84fd30141ac1138e7072f44ce76d9b816f5c57b98e70f60c62f7715823','c99c5b737ccb4478107c74f62bfc8f0df89a72a7c16783543b34ae3e29b97ea0');
INSERT INTO "rbac_changes" VALUES(21,'2026-12-25 17:04:36.870573','安','Moved on','code',NULL,1,1,'c99c5b737ccb4478107c74f62bfc8f0df89a72a7c16783543b34ae3e29b97ea0','4a787bfd25df23635aea02d6abd4e650b09e3617af10c9a7d852c825b81fa9c6');
INSERT INTO "rbac_changes" VALUES(22,'2026-12-25 17:04:36.889376','安','','code',NULL,0,1,'4a787bfd25df23635aea02d6abd4e650b09e3617af10c9a7d852c825b81fa9c6','db9446dc55df834ed650183463362d387c8efea1368e61fba18360970d9cc414');
INSERT INTO "rbac_changes" VALUES(23,'2026-12-25 17:04:36.915760','安','','code',NULL,0,1,'db9446dc55df834ed650183463362d387c8efea1368e61fba18360970d9cc414','4dc8198d20a0e4a5f00ab5ad95a8cf3af890beee3078e7ec8eb72da096ede068');
INSERT INTO "rbac_changes" VALUES(24,'2026-12-25 17:04:36.967462','olga','Still needed','code',NULL,0,1,'4dc8198d20a0e4a5f00ab5ad95a8cf3af890beee3078e7ec8eb72da096ede068','adb2ec11c2443347a142d1cf814ef4f436943d50464f6bd3a6b56837a5765b48');
INSERT INTO "rbac_changes" VALUES(25,'2026-12-25 17:04:36.977026',NULL,'','code',NULL,1,1,'adb2ec11c2443347a142d1cf814ef4f436943d50464f6bd3a6b56837a5765b48','a7b52051bedd9b664c28f56929a11a7591a99df7bab33b1ca48e4602b21f2b34');
CREATE TABLE rbac_deltas (
	revision BIGINT NOT NULL, 
	position INTEGER NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	target VARCHAR(280) NOT NULL, 
	related VARCHAR(280), 
	old_record TEXT, 
	new_record TEXT, 
	PRIMARY KEY (revision, position)
);
INSERT INTO "rbac_deltas" VALUES(1,0,'system','system:portal',NULL,NULL,'{"name":"portal","description":"","domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,1,'system','system:console',NULL,NULL,'{"name":"console","description":"","domain":"app"}');
INSERT INTO "rbac_deltas" VALUES(1,2,'resource','resource:order',NULL,NULL,'{"name":"order","description":"","fields":["region","owner","dept"],"within":[]}');
INSERT INTO "rbac_deltas" VALUES(1,3,'permission','permission:view:portal.apps',NULL,NULL,'{"key":"view:portal.apps","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,4,'permission','permission:create:portal.apps',NULL,NULL,'{"key":"create:portal.apps","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,5,'permission','permission:call:portal.app-detail',NULL,NULL,'{"key":"call:portal.app-detail","description":"","kind":"url","route":"GET /apps/<id>"}');
INSERT INTO "rbac_deltas" VALUES(1,6,'permission','permission:read:app',NULL,NULL,'{"key":"read:app","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,7,'permission','permission:read:order',NULL,NULL,'{"key":"read:order","description":"","kind":"data","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,8,'permission','permission:view:console.build',NULL,NULL,'{"key":"view:console.build","description":"","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,9,'permission','permission:run:console.build',NULL,NULL,'{"key":"run:console.build","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(1,10,'role','role:staff',NULL,NULL,'{"name":"staff","description":"","enabled":true,"superuser":false,"system":"portal","max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,11,'role','role:app-developer',NULL,NULL,'{"name":"app-developer","description":"","enabled":true,"superuser":false,"system":"console","max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,12,'role','role:app-admin',NULL,NULL,'{"name":"app-admin","description":"","enabled":true,"superuser":false,"system":"console","max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,13,'department','department:1',NULL,NULL,'{"id":"1","name":"Company","parent":null,"source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,14,'department','department:10',NULL,NULL,'{"id":"10","name":"Engineering","parent":"1","source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,15,'department','department:11',NULL,NULL,'{"id":"11","name":"Mobile","parent":"10","source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,16,'department','department:20',NULL,NULL,'{"id":"20","name":"Sales","parent":"1","source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,17,'department','department:21',NULL,NULL,'{"id":"21","name":"Sales North","parent":"20","source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(1,18,'user','user:engineer',NULL,NULL,'{"id":"engineer","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,19,'user','user:seller',NULL,NULL,'{"id":"seller","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,20,'user','user:sales-lead',NULL,NULL,'{"id":"sales-lead","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(1,21,'scope','scope:flagship-apps',NULL,NULL,'{"name":"flagship-apps","description":"","match":[{"resource":"app","in":["M","N"]}]}');
INSERT INTO "rbac_deltas" VALUES(1,22,'scope','scope:own-orders',NULL,NULL,'{"name":"own-orders","description":"","match":[{"resource":"order","field":"owner","is":"user"}]}');
INSERT INTO "rbac_deltas" VALUES(1,23,'scope','scope:team-orders',NULL,NULL,'{"name":"team-orders","description":"","match":[{"resource":"order","field":"dept","is":"department_tree"}]}');
INSERT INTO "rbac_deltas" VALUES(1,24,'scope','scope:embargoed',NULL,NULL,'{"name":"embargoed","description":"","match":[{"resource":"order","field":"region","in":["east"]}]}');
INSERT INTO "rbac_deltas" VALUES(1,25,'inheritance','role:app-admin','role:app-developer',NULL,'{"role":"app-admin","inherited":"app-developer"}');
INSERT INTO "rbac_deltas" VALUES(1,26,'membership','user:engineer','department:11',NULL,'{"user":"engineer","department":"11","leader":false}');
INSERT INTO "rbac_deltas" VALUES(1,27,'membership','user:seller','department:21',NULL,'{"user":"seller","department":"21","leader":false}');
INSERT INTO "rbac_deltas" VALUES(1,28,'membership','user:sales-lead','department:20',NULL,'{"user":"sales-lead","department":"20","leader":true}');
INSERT INTO "rbac_deltas" VALUES(1,29,'assignment','department:1','role:staff',NULL,'{"holder":"department:1","role":"staff","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,30,'assignment','user:engineer','role:app-admin',NULL,'{"holder":"user:engineer","role":"app-admin","active":true,"expires":null,"domain":"app:M","objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,31,'assignment','user:engineer','role:app-developer',NULL,'{"holder":"user:engineer","role":"app-developer","active":true,"expires":null,"domain":"app:N","objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,32,'rule','role:staff','permission:view:portal.apps',NULL,'{"holder":"role:staff","pattern":"view:portal.apps","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,33,'rule','role:staff','permission:call:portal.app-detail',NULL,'{"holder":"role:staff","pattern":"call:portal.app-detail","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,34,'rule','role:app-developer','permission:view:console.*',NULL,'{"holder":"role:app-developer","pattern":"view:console.*","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,35,'rule','role:app-admin','permission:*:console.*',NULL,'{"holder":"role:app-admin","pattern":"*:console.*","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(1,36,'rule','department:10','permission:read:app',NULL,'{"holder":"department:10","pattern":"read:app","effect":"allow","expires":null,"domain":null,"objects":"flagship-apps"}');
INSERT INTO "rbac_deltas" VALUES(1,37,'rule','department:20','permission:read:order',NULL,'{"holder":"department:20","pattern":"read:order","effect":"allow","expires":null,"domain":null,"objects":"own-orders"}');
INSERT INTO "rbac_deltas" VALUES(1,38,'rule','leaders:20','permission:read:order',NULL,'{"holder":"leaders:20","pattern":"read:order","effect":"allow","expires":null,"domain":null,"objects":"team-orders"}');
INSERT INTO "rbac_deltas" VALUES(1,39,'rule','department:21','permission:read:order',NULL,'{"holder":"department:21","pattern":"read:order","effect":"deny","expires":null,"domain":null,"objects":"embargoed"}');
INSERT INTO "rbac_deltas" VALUES(2,0,'permission','permission:view:public',NULL,NULL,'{"key":"view:public","description":"See public pages","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,1,'permission','permission:view:members',NULL,NULL,'{"key":"view:members","description":"See pages that need a sign-in","kind":"page","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,2,'permission','permission:comment:post',NULL,NULL,'{"key":"comment:post","description":"Comment on a post","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,3,'permission','permission:request:resource',NULL,NULL,'{"key":"request:resource","description":"Ask for a resource to be added","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,4,'permission','permission:upload:resource',NULL,NULL,'{"key":"upload:resource","description":"Upload a file","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,5,'permission','permission:download:resource',NULL,NULL,'{"key":"download:resource","description":"Download a file","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,6,'permission','permission:edit:content',NULL,NULL,'{"key":"edit:content","description":"Edit anyone''s content","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,7,'permission','permission:delete:content',NULL,NULL,'{"key":"delete:content","description":"Delete anyone''s content","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,8,'permission','permission:review:comment',NULL,NULL,'{"key":"review:comment","description":"Review comments","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,9,'permission','permission:mute:user',NULL,NULL,'{"key":"mute:user","description":"Mute a member","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,10,'permission','permission:manage:resource',NULL,NULL,'{"key":"manage:resource","description":"Approve resources","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,11,'permission','permission:view:profile',NULL,NULL,'{"key":"view:profile","description":"See a member''s private details","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,12,'permission','permission:manage:user-role',NULL,NULL,'{"key":"manage:user-role","description":"Change members'' roles","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,13,'permission','permission:manage:settings',NULL,NULL,'{"key":"manage:settings","description":"Change site settings","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,14,'permission','permission:bypass:restriction',NULL,NULL,'{"key":"bypass:restriction","description":"Pass every restriction","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(2,15,'group','group:BASIC_ACCESS',NULL,NULL,'{"name":"BASIC_ACCESS","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,16,'group','group:CONTENT_INTERACTION',NULL,NULL,'{"name":"CONTENT_INTERACTION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,17,'group','group:RESOURCE_MANAGEMENT',NULL,NULL,'{"name":"RESOURCE_MANAGEMENT","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,18,'group','group:COMMUNITY_MODERATION',NULL,NULL,'{"name":"COMMUNITY_MODERATION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,19,'group','group:SYSTEM_ADMINISTRATION',NULL,NULL,'{"name":"SYSTEM_ADMINISTRATION","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,20,'group','group:RESTRICTED_USER',NULL,NULL,'{"name":"RESTRICTED_USER","description":""}');
INSERT INTO "rbac_deltas" VALUES(2,21,'role','role:GUEST',NULL,NULL,'{"name":"GUEST","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,22,'role','role:RESTRICTED',NULL,NULL,'{"name":"RESTRICTED","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,23,'role','role:USER',NULL,NULL,'{"name":"USER","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,24,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,25,'role','role:ADMIN',NULL,NULL,'{"name":"ADMIN","description":"","enabled":true,"superuser":true,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,26,'role','role:SYSTEM',NULL,NULL,'{"name":"SYSTEM","description":"For service accounts that manage access","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(2,27,'user','user:member',NULL,NULL,'{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,28,'user','user:muted',NULL,NULL,'{"id":"muted","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,29,'user','user:once-muted',NULL,NULL,'{"id":"once-muted","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,30,'user','user:volunteer',NULL,NULL,'{"id":"volunteer","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,31,'user','user:moderator',NULL,NULL,'{"id":"moderator","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,32,'user','user:on-leave',NULL,NULL,'{"id":"on-leave","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,33,'user','user:admin',NULL,NULL,'{"id":"admin","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,34,'user','user:departed',NULL,NULL,'{"id":"departed","name":"","email":null,"phone":null,"avatar":null,"enabled":false,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,35,'user','user:automation',NULL,NULL,'{"id":"automation","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":true,"source":null}');
INSERT INTO "rbac_deltas" VALUES(2,36,'inheritance','role:MODERATOR','role:USER',NULL,'{"role":"MODERATOR","inherited":"USER"}');
INSERT INTO "rbac_deltas" VALUES(2,37,'group_use','role:GUEST','group:BASIC_ACCESS',NULL,'{"role":"GUEST","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,38,'group_use','role:RESTRICTED','group:BASIC_ACCESS',NULL,'{"role":"RESTRICTED","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,39,'group_use','role:RESTRICTED','group:RESTRICTED_USER',NULL,'{"role":"RESTRICTED","group":"RESTRICTED_USER"}');
INSERT INTO "rbac_deltas" VALUES(2,40,'group_use','role:USER','group:BASIC_ACCESS',NULL,'{"role":"USER","group":"BASIC_ACCESS"}');
INSERT INTO "rbac_deltas" VALUES(2,41,'group_use','role:USER','group:CONTENT_INTERACTION',NULL,'{"role":"USER","group":"CONTENT_INTERACTION"}');
INSERT INTO "rbac_deltas" VALUES(2,42,'group_use','role:USER','group:RESOURCE_MANAGEMENT',NULL,'{"role":"USER","group":"RESOURCE_MANAGEMENT"}');
INSERT INTO "rbac_deltas" VALUES(2,43,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION',NULL,'{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}');
INSERT INTO "rbac_deltas" VALUES(2,44,'group_use','role:ADMIN','group:SYSTEM_ADMINISTRATION',NULL,'{"role":"ADMIN","group":"SYSTEM_ADMINISTRATION"}');
INSERT INTO "rbac_deltas" VALUES(2,45,'assignment','anonymous','role:GUEST',NULL,'{"holder":"anonymous","role":"GUEST","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,46,'assignment','signed-in','role:USER',NULL,'{"holder":"signed-in","role":"USER","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,47,'assignment','user:muted','role:RESTRICTED',NULL,'{"holder":"user:muted","role":"RESTRICTED","active":true,"expires":"2999-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,48,'assignment','user:once-muted','role:RESTRICTED',NULL,'{"holder":"user:once-muted","role":"RESTRICTED","active":true,"expires":"2020-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,49,'assignment','user:moderator','role:MODERATOR',NULL,'{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,50,'assignment','user:on-leave','role:MODERATOR',NULL,'{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,51,'assignment','user:admin','role:ADMIN',NULL,'{"holder":"user:admin","role":"ADMIN","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,52,'assignment','user:departed','role:ADMIN',NULL,'{"holder":"user:departed","role":"ADMIN","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,53,'assignment','user:automation','role:SYSTEM',NULL,'{"holder":"user:automation","role":"SYSTEM","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,54,'rule','group:BASIC_ACCESS','permission:view:public',NULL,'{"holder":"group:BASIC_ACCESS","pattern":"view:public","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,55,'rule','group:BASIC_ACCESS','permission:view:members',NULL,'{"holder":"group:BASIC_ACCESS","pattern":"view:members","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,56,'rule','group:CONTENT_INTERACTION','permission:comment:post',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"comment:post","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,57,'rule','group:CONTENT_INTERACTION','permission:request:resource',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"request:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,58,'rule','group:CONTENT_INTERACTION','permission:download:resource',NULL,'{"holder":"group:CONTENT_INTERACTION","pattern":"download:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,59,'rule','group:RESOURCE_MANAGEMENT','permission:upload:resource',NULL,'{"holder":"group:RESOURCE_MANAGEMENT","pattern":"upload:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,60,'rule','group:COMMUNITY_MODERATION','permission:edit:content',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"edit:content","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,61,'rule','group:COMMUNITY_MODERATION','permission:delete:content',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"delete:content","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,62,'rule','group:COMMUNITY_MODERATION','permission:review:comment',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"review:comment","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,63,'rule','group:COMMUNITY_MODERATION','permission:mute:user',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"mute:user","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,64,'rule','group:COMMUNITY_MODERATION','permission:manage:resource',NULL,'{"holder":"group:COMMUNITY_MODERATION","pattern":"manage:resource","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,65,'rule','group:SYSTEM_ADMINISTRATION','permission:view:profile',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"view:profile","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,66,'rule','group:SYSTEM_ADMINISTRATION','permission:manage:user-role',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"manage:user-role","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,67,'rule','group:SYSTEM_ADMINISTRATION','permission:manage:settings',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"manage:settings","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,68,'rule','group:SYSTEM_ADMINISTRATION','permission:bypass:restriction',NULL,'{"holder":"group:SYSTEM_ADMINISTRATION","pattern":"bypass:restriction","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,69,'rule','group:RESTRICTED_USER','permission:view:public',NULL,'{"holder":"group:RESTRICTED_USER","pattern":"view:public","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,70,'rule','role:GUEST','permission:view:members',NULL,'{"holder":"role:GUEST","pattern":"view:members","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,71,'rule','role:RESTRICTED','permission:comment:post',NULL,'{"holder":"role:RESTRICTED","pattern":"comment:post","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,72,'rule','role:RESTRICTED','permission:request:resource',NULL,'{"holder":"role:RESTRICTED","pattern":"request:resource","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,73,'rule','role:RESTRICTED','permission:upload:resource',NULL,'{"holder":"role:RESTRICTED","pattern":"upload:resource","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,74,'rule','role:SYSTEM','permission:check:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"check:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,75,'rule','role:SYSTEM','permission:read:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"read:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,76,'rule','role:SYSTEM','permission:update:rbac',NULL,'{"holder":"role:SYSTEM","pattern":"update:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,77,'rule','user:volunteer','permission:review:comment',NULL,'{"holder":"user:volunteer","pattern":"review:comment","effect":"allow","expires":"2999-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,78,'rule','user:volunteer','permission:delete:content',NULL,'{"holder":"user:volunteer","pattern":"delete:content","effect":"allow","expires":"2020-01-01T00:00:00Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,79,'rule','user:admin','permission:mute:user',NULL,'{"holder":"user:admin","pattern":"mute:user","effect":"deny","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(2,80,'rule','signed-in','permission:comment:post',NULL,'{"holder":"signed-in","pattern":"comment:post","effect":"deny","expires":null,"domain":null,"objects":"post:7"}');
INSERT INTO "rbac_deltas" VALUES(3,0,'role','role:superuser',NULL,NULL,'{"name":"superuser","description":"Can do everything","enabled":true,"superuser":true,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(3,1,'user','user:安',NULL,NULL,'{"id":"安","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(3,2,'assignment','user:安','role:superuser',NULL,'{"holder":"user:安","role":"superuser","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(4,0,'role','role:MODERATOR',NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,1,'inheritance','role:MODERATOR','role:USER','{"role":"MODERATOR","inherited":"USER"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION','{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,3,'assignment','user:moderator','role:MODERATOR','{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(4,4,'assignment','user:on-leave','role:MODERATOR','{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(5,0,'role','role:MODERATOR',NULL,NULL,'{"name":"MODERATOR","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(5,1,'inheritance','role:MODERATOR','role:USER',NULL,'{"role":"MODERATOR","inherited":"USER"}');
INSERT INTO "rbac_deltas" VALUES(5,2,'group_use','role:MODERATOR','group:COMMUNITY_MODERATION',NULL,'{"role":"MODERATOR","group":"COMMUNITY_MODERATION"}');
INSERT INTO "rbac_deltas" VALUES(5,3,'assignment','user:moderator','role:MODERATOR',NULL,'{"holder":"user:moderator","role":"MODERATOR","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(5,4,'assignment','user:on-leave','role:MODERATOR',NULL,'{"holder":"user:on-leave","role":"MODERATOR","active":false,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(6,0,'department','department:dingtalk:1',NULL,NULL,'{"id":"dingtalk:1","name":"总部","parent":null,"source":"dingtalk","domain":null}');
INSERT INTO "rbac_deltas" VALUES(6,1,'user','user:member',NULL,'{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}','{"id":"member","name":"","email":null,"phone":null,"avatar":null,"enabled":false,"departed":false,"deleted":true,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(6,2,'user','user:dingtalk:a',NULL,NULL,'{"id":"dingtalk:a","name":"","email":null,"phone":"+1 555 0100","avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":"dingtalk"}');
INSERT INTO "rbac_deltas" VALUES(6,3,'membership','user:dingtalk:a','department:dingtalk:1',NULL,'{"user":"dingtalk:a","department":"dingtalk:1","leader":true}');
INSERT INTO "rbac_deltas" VALUES(7,0,'permission','permission:create:invoice',NULL,NULL,'{"key":"create:invoice","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(7,1,'permission','permission:pay:invoice',NULL,NULL,'{"key":"pay:invoice","description":"","kind":"operation","route":null}');
INSERT INTO "rbac_deltas" VALUES(7,2,'role','role:biller',NULL,NULL,'{"name":"biller","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(7,3,'role','role:payer',NULL,NULL,'{"name":"payer","description":"","enabled":true,"superuser":false,"system":null,"max_duration":"30d","approvals":2,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(7,4,'department','department:finance',NULL,NULL,'{"id":"finance","name":"Finance","parent":null,"source":null,"domain":null}');
INSERT INTO "rbac_deltas" VALUES(7,5,'user','user:ada',NULL,NULL,'{"id":"ada","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,6,'user','user:bob',NULL,NULL,'{"id":"bob","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,7,'user','user:cy',NULL,NULL,'{"id":"cy","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,8,'user','user:di',NULL,NULL,'{"id":"di","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,9,'user','user:eve',NULL,NULL,'{"id":"eve","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,10,'user','user:desk',NULL,NULL,'{"id":"desk","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,11,'user','user:olga',NULL,NULL,'{"id":"olga","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,12,'user','user:otto',NULL,NULL,'{"id":"otto","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(7,13,'membership','user:ada','department:finance',NULL,'{"user":"ada","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,14,'membership','user:bob','department:finance',NULL,'{"user":"bob","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,15,'membership','user:cy','department:finance',NULL,'{"user":"cy","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,16,'membership','user:di','department:finance',NULL,'{"user":"di","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,17,'membership','user:eve','department:finance',NULL,'{"user":"eve","department":"finance","leader":false}');
INSERT INTO "rbac_deltas" VALUES(7,18,'assignment','user:ada','role:biller',NULL,'{"holder":"user:ada","role":"biller","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,19,'assignment','user:ada','role:payer',NULL,'{"holder":"user:ada","role":"payer","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,20,'assignment','user:cy','role:biller',NULL,'{"holder":"user:cy","role":"biller","active":true,"expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,21,'rule','role:biller','permission:create:invoice',NULL,'{"holder":"role:biller","pattern":"create:invoice","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,22,'rule','role:payer','permission:pay:invoice',NULL,'{"holder":"role:payer","pattern":"pay:invoice","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,23,'rule','user:desk','permission:read:rbac',NULL,'{"holder":"user:desk","pattern":"read:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,24,'rule','user:desk','permission:create:rbac',NULL,'{"holder":"user:desk","pattern":"create:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,25,'rule','user:desk','permission:update:rbac',NULL,'{"holder":"user:desk","pattern":"update:rbac","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(7,26,'ownership','user:olga','role:payer',NULL,'{"holder":"user:olga","role":"payer","system":null,"domain":null,"among":null,"expires":null,"tenant":false}');
INSERT INTO "rbac_deltas" VALUES(7,27,'ownership','user:otto','role:payer',NULL,'{"holder":"user:otto","role":"payer","system":null,"domain":null,"among":"finance","expires":"2999-01-01T00:00:00Z","tenant":false}');
INSERT INTO "rbac_deltas" VALUES(7,28,'eligibility','department:finance','role:payer',NULL,'{"holder":"department:finance","role":"payer","domain":null,"expires":null}');
INSERT INTO "rbac_deltas" VALUES(7,29,'separation','separation:Payments',NULL,NULL,'{"name":"Payments","description":"","permissions":["create:invoice","pay:invoice"]}');
INSERT INTO "rbac_deltas" VALUES(7,30,'exemption','separation:Payments','user:ada',NULL,'{"separation":"Payments","user":"ada","reason":"Covers leave","expires":"2999-01-01T00:00:00Z"}');
INSERT INTO "rbac_deltas" VALUES(8,0,'role','role:org:1/Clerk',NULL,NULL,'{"name":"org:1/Clerk","description":"","enabled":true,"superuser":false,"system":null,"max_duration":null,"approvals":1,"domain":"org:1"}');
INSERT INTO "rbac_deltas" VALUES(8,1,'department','department:org:1/desk',NULL,NULL,'{"id":"org:1/desk","name":"Desk","parent":null,"source":null,"domain":"org:1"}');
INSERT INTO "rbac_deltas" VALUES(8,2,'user','user:tom',NULL,NULL,'{"id":"tom","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(8,3,'user','user:mia',NULL,NULL,'{"id":"mia","name":"","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":null}');
INSERT INTO "rbac_deltas" VALUES(8,4,'membership','user:tom','department:org:1/desk',NULL,'{"user":"tom","department":"org:1/desk","leader":false}');
INSERT INTO "rbac_deltas" VALUES(8,5,'assignment','department:org:1/desk','role:org:1/Clerk',NULL,'{"holder":"department:org:1/desk","role":"org:1/Clerk","active":true,"expires":null,"domain":"org:1","objects":null}');
INSERT INTO "rbac_deltas" VALUES(8,6,'rule','role:org:1/Clerk','permission:create:invoice',NULL,'{"holder":"role:org:1/Clerk","pattern":"create:invoice","effect":"allow","expires":null,"domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(8,7,'ownership','user:mia','tenant:org:1',NULL,'{"holder":"user:mia","role":null,"system":null,"domain":"org:1","among":null,"expires":null,"tenant":true}');
INSERT INTO "rbac_deltas" VALUES(9,0,'user','user:scim:db770b9b-e829-4c51-bd55-b07ce9693157',NULL,NULL,'{"id":"scim:db770b9b-e829-4c51-bd55-b07ce9693157","name":"Zoë","email":null,"phone":null,"avatar":null,"enabled":true,"departed":false,"deleted":false,"service":false,"source":"scim"}');
INSERT INTO "rbac_deltas" VALUES(10,0,'department','department:scim:270c14ac-247f-4efe-98b1-9b108c42b14b',NULL,NULL,'{"id":"scim:270c14ac-247f-4efe-98b1-9b108c42b14b","name":"Suppliers","parent":null,"source":"scim","domain":null}');
INSERT INTO "rbac_deltas" VALUES(10,1,'membership','user:scim:db770b9b-e829-4c51-bd55-b07ce9693157','department:scim:270c14ac-247f-4efe-98b1-9b108c42b14b',NULL,'{"user":"scim:db770b9b-e829-4c51-bd55-b07ce9693157","department":"scim:270c14ac-247f-4efe-98b1-9b108c42b14b","leader":false}');
INSERT INTO "rbac_deltas" VALUES(16,0,'assignment','user:bob','role:payer',NULL,'{"holder":"user:bob","role":"payer","active":true,"expires":"2027-01-01T17:04:36.692264Z","domain":null,"objects":null}');
INSERT INTO "rbac_deltas" VALUES(21,0,'assignment','user:cy','role:biller','{"holder":"user:cy","role":"biller","active":true,"expires":null,"domain":null,"objects":null}',NULL);
INSERT INTO "rbac_deltas" VALUES(25,0,'rule','user:eve','permission:mute:user',NULL,'{"holder":"user:eve","pattern":"mute:user","effect":"allow","expires":"2026-12-25T17:04:38.973309Z","domain":null,"objects":null}');
CREATE TABLE rbac_denials (
	reference VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	allowed BOOLEAN NOT NULL, 
	record TEXT NOT NULL, 
	times BIGINT NOT NULL, 
	first_seen DATETIME NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (reference)
);
INSERT INTO "rbac_denials" VALUES('BC3003BAA7AE','cy','pay:invoice',0,'{"user":"cy","permission":"pay:invoice","reason":"no_rule","revision":25,"object":{"id":7}}',1,'2026-12-25 17:04:38.650810','2026-12-25 17:04:38.650810');
CREATE TABLE rbac_departments (
	id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	parent VARCHAR(255), 
	source VARCHAR(32), domain VARCHAR(255), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_departments" VALUES('1','Company',NULL,NULL,NULL);
INSERT INTO "rbac_departments" VALUES('10','Engineering','1',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('11','Mobile','10',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('20','Sales','1',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('21','Sales North','20',NULL,NULL);
INSERT INTO "rbac_departments" VALUES('dingtalk:1','总部',NULL,'dingtalk',NULL);
INSERT INTO "rbac_departments" VALUES('finance','Finance',NULL,NULL,NULL);
INSERT INTO "rbac_departments" VALUES('org:1/desk','Desk',NULL,NULL,'org:1');
INSERT INTO "rbac_departments" VALUES('scim:270c14ac-247f-4efe-98b1-9b108c42b14b','Suppliers',NULL,'scim',NULL);
CREATE TABLE rbac_directory_departures (
	turn BIGINT NOT NULL, 
	source VARCHAR(32) NOT NULL, 
	time DATETIME NOT NULL, 
	people INTEGER NOT NULL, 
	PRIMARY KEY (turn)
);
INSERT INTO "rbac_directory_departures" VALUES(1,'dingtalk','2026-12-25 17:04:34.640266',1);
CREATE TABLE rbac_directory_inbox (
	id INTEGER NOT NULL, 
	source VARCHAR(32) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	subject VARCHAR(255) NOT NULL, 
	gone BOOLEAN NOT NULL, 
	received DATETIME NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	due DATETIME NOT NULL, 
	attempts INTEGER NOT NULL, 
	turn BIGINT, 
	error TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_directory_inbox" VALUES(1,'dingtalk','user','a',0,'2026-12-25 17:04:34.633585','waiting','2026-12-25 17:04:34.633585',0,NULL,NULL);
CREATE TABLE rbac_directory_people (
	user_id VARCHAR(255) NOT NULL, 
	identity VARCHAR(255) NOT NULL, 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_directory_people" VALUES('dingtalk:a','union');
CREATE TABLE rbac_directory_turns (
	id INTEGER NOT NULL, 
	turn BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_directory_turns" VALUES(1,1);
CREATE TABLE rbac_eligibilities (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	expires DATETIME, 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_eligibilities" VALUES('department:finance','payer',NULL,NULL,'3a96bbd6dfdf884194c310a0f3d7710c');
CREATE TABLE rbac_events (
	id INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	actor VARCHAR(255), 
	address VARCHAR(64), 
	detail TEXT NOT NULL, real_user VARCHAR(255), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_events" VALUES(1,'2026-12-25 17:04:33.553451','password_set',NULL,NULL,'安',NULL);
INSERT INTO "rbac_events" VALUES(2,'2026-12-25 17:04:34.270082','signed_in','安','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(3,'2026-12-25 17:04:34.472368','sign_in_failed','安','127.0.0.1','wrong password',NULL);
INSERT INTO "rbac_events" VALUES(4,'2026-12-25 17:04:34.632088','sign_in_linked','安',NULL,'wechat app union to 安',NULL);
INSERT INTO "rbac_events" VALUES(5,'2026-12-25 17:04:35.490758','password_set',NULL,NULL,'olga',NULL);
INSERT INTO "rbac_events" VALUES(6,'2026-12-25 17:04:35.724873','signed_in','olga','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(7,'2026-12-25 17:04:36.038521','second_factor_added','olga','127.0.0.1','authenticator app',NULL);
INSERT INTO "rbac_events" VALUES(8,'2026-12-25 17:04:36.131897','second_factor_added','olga','127.0.0.1','passkey',NULL);
INSERT INTO "rbac_events" VALUES(9,'2026-12-25 17:04:36.331012','second_factor_asked','olga','127.0.0.1','password',NULL);
INSERT INTO "rbac_events" VALUES(10,'2026-12-25 17:04:36.347679','token_created','desk',NULL,'7dc72f301b30 of di',NULL);
INSERT INTO "rbac_events" VALUES(11,'2026-12-25 17:04:36.351869','token_created',NULL,NULL,'c72863cbfa62 of automation',NULL);
CREATE TABLE rbac_exemptions (
	separation VARCHAR(255) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	reason TEXT NOT NULL, 
	expires DATETIME, 
	PRIMARY KEY (separation, user_id)
);
INSERT INTO "rbac_exemptions" VALUES('Payments','ada','Covers leave','2999-01-01 00:00:00.000000');
CREATE TABLE rbac_facts (
	revision BIGINT NOT NULL, 
	position INTEGER NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	target VARCHAR(280) NOT NULL, 
	related VARCHAR(280), 
	data TEXT NOT NULL, 
	PRIMARY KEY (revision, position)
);
INSERT INTO "rbac_facts" VALUES(11,0,'request_created','user:bob','role:payer','{"request":1,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(12,0,'request_created','user:di','role:payer','{"request":2,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(13,0,'request_replaced','user:di','role:payer','{"request":2,"by":3}');
INSERT INTO "rbac_facts" VALUES(13,1,'request_created','user:di','role:payer','{"request":3,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(14,0,'request_created','user:eve','role:payer','{"request":4,"reason":"月末结账","duration":"7d","domain":null}');
INSERT INTO "rbac_facts" VALUES(15,0,'request_approved','user:bob','role:payer','{"request":1,"by":"user:olga","reason":""}');
INSERT INTO "rbac_facts" VALUES(16,0,'request_approved','user:bob','role:payer','{"request":1,"by":"user:otto","reason":"Until the books close"}');
INSERT INTO "rbac_facts" VALUES(16,1,'request_granted','user:bob','role:payer','{"request":1,"reason":"月末结账","asked_in":11,"approvers":["user:olga","user:otto"],"approved_in":[15,16],"expires":"2027-01-01T17:04:36.692264Z"}');
INSERT INTO "rbac_facts" VALUES(17,0,'request_rejected','user:di','role:payer','{"request":3,"by":"user:olga","reason":"Not this month"}');
INSERT INTO "rbac_facts" VALUES(18,0,'request_approved','user:eve','role:payer','{"request":4,"by":"user:olga","reason":""}');
INSERT INTO "rbac_facts" VALUES(19,0,'review_started','review:1',NULL,'{"name":"Billers","size":2,"list":"84a82059f5aad948f776036da80019de365483fc9cc277d2696e3a6d96634d54"}');
INSERT INTO "rbac_facts" VALUES(20,0,'review_kept','review:1','user:ada','{"item":1,"access":"biller","name":"Billers"}');
INSERT INTO "rbac_facts" VALUES(21,0,'review_removed','review:1','user:cy','{"item":2,"access":"biller","name":"Billers"}');
INSERT INTO "rbac_facts" VALUES(22,0,'review_closed','review:1',NULL,'{"name":"Billers","digest":"570b5476face714e73be6e187a03cf2c4088abb12a2db4322a1350050c3d7b0c"}');
INSERT INTO "rbac_facts" VALUES(23,0,'review_started','review:2',NULL,'{"name":"Payers","size":2,"list":"d430c71b5e33fa8bdfcc15d2c426730bb4f94b29c44869427c5ff4e000db3d9d"}');
INSERT INTO "rbac_facts" VALUES(24,0,'review_kept','review:2','user:ada','{"item":3,"access":"payer","name":"Payers"}');
CREATE TABLE rbac_first_run (
	nonce VARCHAR(64) NOT NULL, 
	PRIMARY KEY (nonce)
);
INSERT INTO "rbac_first_run" VALUES('left over');
CREATE TABLE rbac_group_uses (
	role VARCHAR(255) NOT NULL, 
	group_name VARCHAR(255) NOT NULL, 
	PRIMARY KEY (role, group_name)
);
INSERT INTO "rbac_group_uses" VALUES('GUEST','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('RESTRICTED','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('RESTRICTED','RESTRICTED_USER');
INSERT INTO "rbac_group_uses" VALUES('USER','BASIC_ACCESS');
INSERT INTO "rbac_group_uses" VALUES('USER','CONTENT_INTERACTION');
INSERT INTO "rbac_group_uses" VALUES('USER','RESOURCE_MANAGEMENT');
INSERT INTO "rbac_group_uses" VALUES('ADMIN','SYSTEM_ADMINISTRATION');
INSERT INTO "rbac_group_uses" VALUES('MODERATOR','COMMUNITY_MODERATION');
CREATE TABLE rbac_groups (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_groups" VALUES('BASIC_ACCESS','');
INSERT INTO "rbac_groups" VALUES('CONTENT_INTERACTION','');
INSERT INTO "rbac_groups" VALUES('RESOURCE_MANAGEMENT','');
INSERT INTO "rbac_groups" VALUES('COMMUNITY_MODERATION','');
INSERT INTO "rbac_groups" VALUES('SYSTEM_ADMINISTRATION','');
INSERT INTO "rbac_groups" VALUES('RESTRICTED_USER','');
CREATE TABLE rbac_head (
	id INTEGER NOT NULL, 
	revision BIGINT NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_head" VALUES(1,25,'a7b52051bedd9b664c28f56929a11a7591a99df7bab33b1ca48e4602b21f2b34');
CREATE TABLE rbac_import_choices (
	headings VARCHAR(64) NOT NULL, 
	choices TEXT NOT NULL, 
	PRIMARY KEY (headings)
);
INSERT INTO "rbac_import_choices" VALUES('7658f7a226c530ec409d080c159b8ffb1a1622ee65d6340fe4f3d4fb07276343','{}');
CREATE TABLE rbac_inheritances (
	role VARCHAR(255) NOT NULL, 
	inherited VARCHAR(255) NOT NULL, 
	PRIMARY KEY (role, inherited)
);
INSERT INTO "rbac_inheritances" VALUES('app-admin','app-developer');
INSERT INTO "rbac_inheritances" VALUES('MODERATOR','USER');
CREATE TABLE rbac_jobs (
	id VARCHAR(32) NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	actor VARCHAR(255), 
	status VARCHAR(16) NOT NULL, 
	started DATETIME NOT NULL, 
	updated DATETIME NOT NULL, 
	message TEXT NOT NULL, 
	done INTEGER NOT NULL, 
	total INTEGER, 
	error TEXT, 
	result TEXT, 
	slot VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_jobs" VALUES('10c8b47f9e7a43694be4c7173cdbd242','frozen',NULL,'done','2026-12-25 17:04:34.648327','2026-12-25 17:04:34.659668','',0,NULL,NULL,'{"done":true}',NULL);
INSERT INTO "rbac_jobs" VALUES('718aaf3a66b8b93ab8e13897466a1ce3','notices:signal',NULL,'done','2026-12-25 17:04:36.462252','2026-12-25 17:04:36.654276','',0,NULL,NULL,'{"sent":4}',NULL);
INSERT INTO "rbac_jobs" VALUES('e5b1a90e3571a95d9bff9aaf0df78581','notices:signal',NULL,'done','2026-12-25 17:04:36.710614','2026-12-25 17:04:36.771579','',0,NULL,NULL,'{"sent":2}',NULL);
INSERT INTO "rbac_jobs" VALUES('68456e72f21c9f3d07ce09e05ad5c0c8','notices:signal',NULL,'done','2026-12-25 17:04:36.808417','2026-12-25 17:04:36.824656','',0,NULL,NULL,'{"sent":1}',NULL);
INSERT INTO "rbac_jobs" VALUES('c5f3f5589759e938af84772936ca4ef5','notices:signal',NULL,'done','2026-12-25 17:04:36.925490','2026-12-25 17:04:36.945155','',0,NULL,NULL,'{"sent":1}',NULL);
INSERT INTO "rbac_jobs" VALUES('f49c5142a2b7ce08cf299d8dc655b03c','notices:signal',NULL,'done','2026-12-25 17:04:38.606553','2026-12-25 17:04:38.621976','',0,NULL,NULL,'{"sent":1}',NULL);
CREATE TABLE rbac_languages (
	user_id VARCHAR(255) NOT NULL, 
	language VARCHAR(16) NOT NULL, 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_languages" VALUES('安','zh_Hans');
CREATE TABLE rbac_memberships (
	user_id VARCHAR(255) NOT NULL, 
	department VARCHAR(255) NOT NULL, 
	leader BOOLEAN NOT NULL, 
	PRIMARY KEY (user_id, department)
);
INSERT INTO "rbac_memberships" VALUES('engineer','11',0);
INSERT INTO "rbac_memberships" VALUES('seller','21',0);
INSERT INTO "rbac_memberships" VALUES('sales-lead','20',1);
INSERT INTO "rbac_memberships" VALUES('dingtalk:a','dingtalk:1',1);
INSERT INTO "rbac_memberships" VALUES('ada','finance',0);
INSERT INTO "rbac_memberships" VALUES('bob','finance',0);
INSERT INTO "rbac_memberships" VALUES('cy','finance',0);
INSERT INTO "rbac_memberships" VALUES('di','finance',0);
INSERT INTO "rbac_memberships" VALUES('eve','finance',0);
INSERT INTO "rbac_memberships" VALUES('tom','org:1/desk',0);
INSERT INTO "rbac_memberships" VALUES('scim:db770b9b-e829-4c51-bd55-b07ce9693157','scim:270c14ac-247f-4efe-98b1-9b108c42b14b',0);
CREATE TABLE rbac_outbox (
	id VARCHAR(32) NOT NULL, 
	channel VARCHAR(16) NOT NULL, 
	recipient VARCHAR(255) NOT NULL, 
	notice TEXT NOT NULL, 
	created DATETIME NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	due DATETIME NOT NULL, 
	attempts INTEGER NOT NULL, 
	fault VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_outbox" VALUES('61ddc4105212979a8675bc9b47d95688','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=1","data":{"request":1,"user":"user:bob","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 17:04:36.402265','sent','2026-12-25 17:04:36.564289',1,NULL);
INSERT INTO "rbac_outbox" VALUES('3136c5f7d83c390fdbd1646b3f911777','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=2","data":{"request":2,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 17:04:36.491485','sent','2026-12-25 17:04:36.578323',1,NULL);
INSERT INTO "rbac_outbox" VALUES('6d36271f26fd54a9137dd8136dbb6aa1','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=3","data":{"request":3,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 17:04:36.550427','sent','2026-12-25 17:04:36.631613',1,NULL);
INSERT INTO "rbac_outbox" VALUES('9788d870e03845375f2abbc4a33cdad1','signal','','{"kind":{"name":"request.created","subject":"%(user)s asks for %(access)s","text":"%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s","holders":["user"],"times":[]},"recipients":["olga","otto"],"path":"/requests/show?id=4","data":{"request":4,"user":"user:eve","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账"}}','2026-12-25 17:04:36.617653','sent','2026-12-25 17:04:36.647378',1,NULL);
INSERT INTO "rbac_outbox" VALUES('2210b14ef54cdb4d8d9b8b35f27f6a44','signal','','{"kind":{"name":"request.approved","subject":"Approved: %(access)s","text":"%(user)s now has %(access)s, until %(expires)s.","holders":["user"],"times":["expires"]},"recipients":["bob"],"path":"/me/requests/show?id=1","data":{"request":1,"user":"user:bob","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账","by":"user:otto","answer":"Until the books close","expires":"2027-01-01T17:04:36.692264Z"}}','2026-12-25 17:04:36.700747','sent','2026-12-25 17:04:36.744221',1,NULL);
INSERT INTO "rbac_outbox" VALUES('642246822ea8b275aa3a05313eb829a0','signal','','{"kind":{"name":"request.rejected","subject":"Rejected: %(access)s","text":"%(by)s rejected the request of %(user)s for %(access)s. The reason: %(answer)s","holders":["user","by"],"times":[]},"recipients":["di"],"path":"/me/requests/show?id=3","data":{"request":3,"user":"user:di","role":"payer","domain":null,"access":"payer","duration":"7d","reason":"月末结账","by":"user:olga","answer":"Not this month"}}','2026-12-25 17:04:36.733131','sent','2026-12-25 17:04:36.767787',1,NULL);
INSERT INTO "rbac_outbox" VALUES('9bf5776bac1d0a9490617d9544bf4f26','signal','','{"kind":{"name":"review.started","subject":"Please review access: %(name)s","text":"The review %(name)s has items for you to keep or remove.","holders":[],"times":[]},"recipients":["admin","desk","安"],"path":"/my-reviews","data":{"review":1,"name":"Billers","due":null}}','2026-12-25 17:04:36.797239','sent','2026-12-25 17:04:36.821992',1,NULL);
INSERT INTO "rbac_outbox" VALUES('d286ee091ad6e764097122d717bc2c92','signal','','{"kind":{"name":"review.started","subject":"Please review access: %(name)s","text":"The review %(name)s has items for you to keep or remove by %(due)s.","holders":[],"times":["due"]},"recipients":["olga","otto"],"path":"/my-reviews","data":{"review":2,"name":"Payers","due":"2999-01-01T00:00:00Z"}}','2026-12-25 17:04:36.917732','sent','2026-12-25 17:04:36.940130',1,NULL);
INSERT INTO "rbac_outbox" VALUES('f0ee98246354856d8bfad0525af693cf','signal','','{"kind":{"name":"access.expiring","subject":"Access is about to expire: %(access)s","text":"%(access)s, given to %(holder)s, expires at %(expires)s.","holders":["holder"],"times":["expires"]},"recipients":["eve"],"path":"/me","data":{"holder":"user:eve","kind":"rule","access":"mute:user","expires":"2026-12-25T17:04:38.973309Z"}}','2026-12-25 17:04:38.601899','sent','2026-12-25 17:04:38.618603',1,NULL);
INSERT INTO "rbac_outbox" VALUES('2a331de75c9a15e12da780c73a2715d7','email','olga','{"kind":{"name":"request.created","subject":"%(user)s asks: %(why)s","text":"The reason: %(why)s","holders":["user"],"times":[]},"recipients":["olga"],"path":"/me","data":{"user":"user:eve","why":"Month end"}}','2026-12-25 17:04:38.623739','waiting','2026-12-25 17:04:38.623739',0,NULL);
CREATE TABLE rbac_ownerships (
	holder VARCHAR(280) NOT NULL, 
	role VARCHAR(255), 
	system VARCHAR(255), 
	domain VARCHAR(512), 
	among VARCHAR(255), 
	expires DATETIME, 
	fingerprint VARCHAR(32) NOT NULL, tenant BOOLEAN DEFAULT '0' NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_ownerships" VALUES('user:olga','payer',NULL,NULL,NULL,NULL,'626777dc6e9bb1e8447bd5e765169206',0);
INSERT INTO "rbac_ownerships" VALUES('user:otto','payer',NULL,NULL,'finance','2999-01-01 00:00:00.000000','ccb00f6de31171a0e8a765ca21da77e2',0);
INSERT INTO "rbac_ownerships" VALUES('user:mia',NULL,NULL,'org:1',NULL,NULL,'15186ea7473dfcb61e0a5962bcf254c8',1);
CREATE TABLE rbac_passwords (
	user_id VARCHAR(255) NOT NULL, 
	name_key VARCHAR(64) NOT NULL, 
	hash VARCHAR(255) NOT NULL, 
	changed DATETIME NOT NULL, ceiling VARCHAR(32), 
	PRIMARY KEY (user_id)
);
INSERT INTO "rbac_passwords" VALUES('安','77f34a38180f766e63639bfd9c68adf7032f44ccbc829de8249d23093d4bedad','$argon2id$v=19$m=65536,t=3,p=4$9W044y7yQyuryh0teQzrsw$NwtsRJ9RneG5mXQBsuVU0HasCGk7R7ojTO4fCMFBszM','2026-12-25 17:04:33.543114',NULL);
INSERT INTO "rbac_passwords" VALUES('olga','3fa987493ca3ccfcb95243b881a02b7d2e660bd58f5763086ab1d731e473421b','$argon2id$v=19$m=65536,t=3,p=4$V66x4LkRdi+WrIdLiTMPBw$DOZULUZBih/OJFNqxmgzIPgeVxRRbs1w2wP31FeknHk','2026-12-25 17:04:35.484656',NULL);
CREATE TABLE rbac_permissions (
	"key" VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	route VARCHAR(255), 
	PRIMARY KEY ("key")
);
INSERT INTO "rbac_permissions" VALUES('read:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('create:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('update:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('delete:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('check:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('escalate:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:portal.apps','','page',NULL);
INSERT INTO "rbac_permissions" VALUES('create:portal.apps','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('call:portal.app-detail','','url','GET /apps/<id>');
INSERT INTO "rbac_permissions" VALUES('read:app','','data',NULL);
INSERT INTO "rbac_permissions" VALUES('read:order','','data',NULL);
INSERT INTO "rbac_permissions" VALUES('view:console.build','','page',NULL);
INSERT INTO "rbac_permissions" VALUES('run:console.build','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:public','See public pages','page',NULL);
INSERT INTO "rbac_permissions" VALUES('view:members','See pages that need a sign-in','page',NULL);
INSERT INTO "rbac_permissions" VALUES('comment:post','Comment on a post','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('request:resource','Ask for a resource to be added','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('upload:resource','Upload a file','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('download:resource','Download a file','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('edit:content','Edit anyone''s content','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('delete:content','Delete anyone''s content','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('review:comment','Review comments','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('mute:user','Mute a member','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:resource','Approve resources','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('view:profile','See a member''s private details','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:user-role','Change members'' roles','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('manage:settings','Change site settings','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('bypass:restriction','Pass every restriction','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('create:invoice','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('pay:invoice','','operation',NULL);
CREATE TABLE rbac_recording (
	id INTEGER NOT NULL, 
	since DATETIME NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_recording" VALUES(1,'2026-12-25 17:04:33.194077');
CREATE TABLE rbac_reminders (
	digest VARCHAR(32) NOT NULL, 
	kept_until DATETIME NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_reminders" VALUES('1e183fa7d4875d3ec88a81d334bd016a','2026-12-26 17:04:38.973309');
CREATE TABLE rbac_requests (
	id BIGINT NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	role VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	reason TEXT NOT NULL, 
	seconds BIGINT, 
	return_to TEXT, 
	created DATETIME NOT NULL, 
	revision BIGINT NOT NULL, 
	state VARCHAR(16) NOT NULL, 
	votes TEXT NOT NULL, 
	former_names TEXT NOT NULL, 
	decided DATETIME, 
	decided_by VARCHAR(255), 
	answer TEXT NOT NULL, 
	expires DATETIME, 
	orphaned BOOLEAN NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_requests" VALUES(1,'bob','payer',NULL,'月末结账',604800,NULL,'2026-12-25 17:04:36.355897',11,'approved','[{"user":"olga","reason":"","time":"2026-12-25T17:04:36.663688Z","revision":15,"issued_by":[]},{"user":"otto","reason":"Until the books close","time":"2026-12-25T17:04:36.692216Z","revision":16,"issued_by":[]}]','[]','2026-12-25 17:04:36.692246','otto','Until the books close','2027-01-01 17:04:36.692264',0);
INSERT INTO "rbac_requests" VALUES(2,'di','payer',NULL,'月末结账',604800,NULL,'2026-12-25 17:04:36.444084',12,'cancelled','[]','[]','2026-12-25 17:04:36.517468','di','',NULL,0);
INSERT INTO "rbac_requests" VALUES(3,'di','payer',NULL,'月末结账',604800,NULL,'2026-12-25 17:04:36.508315',13,'rejected','[]','[]','2026-12-25 17:04:36.714675','olga','Not this month',NULL,0);
INSERT INTO "rbac_requests" VALUES(4,'eve','payer',NULL,'月末结账',604800,NULL,'2026-12-25 17:04:36.581808',14,'pending','[{"user":"olga","reason":"","time":"2026-12-25T17:04:36.745672Z","revision":18,"issued_by":[]}]','[]',NULL,NULL,'',NULL,0);
CREATE TABLE rbac_resources (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	fields TEXT NOT NULL, within TEXT, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_resources" VALUES('order','','["region","owner","dept"]','[]');
CREATE TABLE rbac_review_items (
	id BIGINT NOT NULL, 
	review INTEGER NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	holder VARCHAR(280) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	expires DATETIME, 
	leader BOOLEAN NOT NULL, 
	at_source BOOLEAN NOT NULL, 
	people TEXT, 
	panel BIGINT NOT NULL, 
	referred_by VARCHAR(255), 
	decision VARCHAR(8), 
	decided_by VARCHAR(255), 
	decided DATETIME, 
	reason TEXT, 
	revision BIGINT, 
	since_start VARCHAR(8), 
	remains TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_review_items" VALUES(1,1,'assignment','user:ada','biller',NULL,NULL,NULL,0,0,NULL,1,NULL,'keep','安','2026-12-25 17:04:36.835624','',20,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(2,1,'assignment','user:cy','biller',NULL,NULL,NULL,0,0,NULL,1,NULL,'remove','安','2026-12-25 17:04:36.869157','Moved on',21,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(3,2,'assignment','user:ada','payer',NULL,NULL,NULL,0,0,NULL,2,NULL,'keep','olga','2026-12-25 17:04:36.959732','Still needed',24,NULL,NULL);
INSERT INTO "rbac_review_items" VALUES(4,2,'assignment','user:bob','payer',NULL,NULL,'2027-01-01 17:04:36.692264',0,0,NULL,2,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE rbac_review_panels (
	panel BIGINT NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	review INTEGER NOT NULL, 
	PRIMARY KEY (panel, user_id)
);
INSERT INTO "rbac_review_panels" VALUES(1,'admin',1);
INSERT INTO "rbac_review_panels" VALUES(1,'desk',1);
INSERT INTO "rbac_review_panels" VALUES(1,'安',1);
INSERT INTO "rbac_review_panels" VALUES(2,'olga',2);
INSERT INTO "rbac_review_panels" VALUES(2,'otto',2);
CREATE TABLE rbac_reviews (
	id INTEGER NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	roles TEXT NOT NULL, 
	system VARCHAR(255), 
	department VARCHAR(255), 
	due DATETIME, 
	started DATETIME NOT NULL, 
	started_by VARCHAR(255), 
	revision BIGINT NOT NULL, 
	head VARCHAR(96) NOT NULL, 
	size INTEGER NOT NULL, 
	kept INTEGER NOT NULL, 
	removed INTEGER NOT NULL, 
	closed DATETIME, 
	closed_by VARCHAR(255), 
	closed_head VARCHAR(96), 
	digest VARCHAR(64), 
	renames TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_reviews" VALUES(1,'Billers','["biller"]',NULL,NULL,NULL,'2026-12-25 17:04:36.789212','安',18,'18:d0f7320fcee96ef02641d7e6a65eee44f601b87ec0506054bd413edb1f7f1b13',2,1,1,'2026-12-25 17:04:36.880783','安','21:4a787bfd25df23635aea02d6abd4e650b09e3617af10c9a7d852c825b81fa9c6','570b5476face714e73be6e187a03cf2c4088abb12a2db4322a1350050c3d7b0c','[]');
INSERT INTO "rbac_reviews" VALUES(2,'Payers','["payer"]',NULL,NULL,'2999-01-01 00:00:00.000000','2026-12-25 17:04:36.911860','安',22,'22:db9446dc55df834ed650183463362d387c8efea1368e61fba18360970d9cc414',2,1,0,NULL,NULL,NULL,NULL,'[]');
CREATE TABLE rbac_roles (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	enabled BOOLEAN NOT NULL, 
	superuser BOOLEAN NOT NULL, 
	system VARCHAR(255), max_duration VARCHAR(16), approvals INTEGER DEFAULT '1' NOT NULL, domain VARCHAR(255), 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_roles" VALUES('staff','',1,0,'portal',NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('app-developer','',1,0,'console',NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('app-admin','',1,0,'console',NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('GUEST','',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('RESTRICTED','',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('USER','',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('ADMIN','',1,1,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('SYSTEM','For service accounts that manage access',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('superuser','Can do everything',1,1,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('MODERATOR','',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('biller','',1,0,NULL,NULL,1,NULL);
INSERT INTO "rbac_roles" VALUES('payer','',1,0,NULL,'30d',2,NULL);
INSERT INTO "rbac_roles" VALUES('org:1/Clerk','',1,0,NULL,NULL,1,'org:1');
CREATE TABLE rbac_route_keys (
	app VARCHAR(255) NOT NULL, 
	"key" VARCHAR(255) NOT NULL, 
	PRIMARY KEY (app, "key")
);
INSERT INTO "rbac_route_keys" VALUES('shop','pay:invoice');
CREATE TABLE rbac_rules (
	holder VARCHAR(280) NOT NULL, 
	pattern VARCHAR(255) NOT NULL, 
	effect VARCHAR(8) NOT NULL, 
	expires DATETIME, 
	domain VARCHAR(512), 
	objects VARCHAR(512), 
	fingerprint VARCHAR(32) NOT NULL, 
	PRIMARY KEY (fingerprint)
);
INSERT INTO "rbac_rules" VALUES('role:staff','view:portal.apps','allow',NULL,NULL,NULL,'ca81a9b2108944ee1db32a9ba3b31dc9');
INSERT INTO "rbac_rules" VALUES('role:staff','call:portal.app-detail','allow',NULL,NULL,NULL,'86efc77e1972a2b07d210419b38ed039');
INSERT INTO "rbac_rules" VALUES('role:app-developer','view:console.*','allow',NULL,NULL,NULL,'ef9d924de5b0227be47b29f6713b8aa7');
INSERT INTO "rbac_rules" VALUES('role:app-admin','*:console.*','allow',NULL,NULL,NULL,'026d473562eee649449be5cedeecabd5');
INSERT INTO "rbac_rules" VALUES('department:10','read:app','allow',NULL,NULL,'flagship-apps','2733a89ee8967f1424a3aee873361229');
INSERT INTO "rbac_rules" VALUES('department:20','read:order','allow',NULL,NULL,'own-orders','52623b17869df44121dc39545e05ff47');
INSERT INTO "rbac_rules" VALUES('leaders:20','read:order','allow',NULL,NULL,'team-orders','cd1623724c1aae4f684ca7f358e3cf67');
INSERT INTO "rbac_rules" VALUES('department:21','read:order','deny',NULL,NULL,'embargoed','4050d3ce033ea6a73924bae2eab14400');
INSERT INTO "rbac_rules" VALUES('group:BASIC_ACCESS','view:public','allow',NULL,NULL,NULL,'b154197ea57592f1f547d47d48b4bcef');
INSERT INTO "rbac_rules" VALUES('group:BASIC_ACCESS','view:members','allow',NULL,NULL,NULL,'a3a841c2a2f5895045ed96e6b0fe8f1d');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','comment:post','allow',NULL,NULL,NULL,'a837ee1b8bb2c636fb638823eedda10d');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','request:resource','allow',NULL,NULL,NULL,'547894a8b859c0b234bb82c061e96680');
INSERT INTO "rbac_rules" VALUES('group:CONTENT_INTERACTION','download:resource','allow',NULL,NULL,NULL,'bf66d15bc7bcdca16a287fac11c72739');
INSERT INTO "rbac_rules" VALUES('group:RESOURCE_MANAGEMENT','upload:resource','allow',NULL,NULL,NULL,'d0686af908bce860180aedfedc5fc5b5');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','edit:content','allow',NULL,NULL,NULL,'c9fb2a85a34ebb75ff2d81db1569d929');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','delete:content','allow',NULL,NULL,NULL,'49745889fcbb4d48bf6b89da1ae3a4e5');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','review:comment','allow',NULL,NULL,NULL,'11fc65a11d2a975787be27356e6e6416');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','mute:user','allow',NULL,NULL,NULL,'0e50c4009da660f4bd71ca9d47bd092c');
INSERT INTO "rbac_rules" VALUES('group:COMMUNITY_MODERATION','manage:resource','allow',NULL,NULL,NULL,'3158eb21405240c472d9ce8e4ed3936e');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','view:profile','allow',NULL,NULL,NULL,'54ffd0fd8f28a8f07b4a34bb7037765b');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','manage:user-role','allow',NULL,NULL,NULL,'59eae61ba444d451b54ee45f0f263ebd');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','manage:settings','allow',NULL,NULL,NULL,'e469f5a8bd0017019464f7be7d14cc5d');
INSERT INTO "rbac_rules" VALUES('group:SYSTEM_ADMINISTRATION','bypass:restriction','allow',NULL,NULL,NULL,'1087cfe67fe529060b6785e1d17c2d30');
INSERT INTO "rbac_rules" VALUES('group:RESTRICTED_USER','view:public','allow',NULL,NULL,NULL,'be5fbaac8d8c48de74ae68fbc8eb04a9');
INSERT INTO "rbac_rules" VALUES('role:GUEST','view:members','deny',NULL,NULL,NULL,'adf9cbe65b1d6a2ca9398046e563f9d3');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','comment:post','deny',NULL,NULL,NULL,'3061e74519fffcbb646413c55d64ecf7');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','request:resource','deny',NULL,NULL,NULL,'a3a136d39ccc774c723085678ac14ff6');
INSERT INTO "rbac_rules" VALUES('role:RESTRICTED','upload:resource','deny',NULL,NULL,NULL,'9572f7214c830b1e543074cf90c16b01');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','check:rbac','allow',NULL,NULL,NULL,'668788e0b9eacfdb8a399498862920a2');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','read:rbac','allow',NULL,NULL,NULL,'5b90ad58197573c3e8d5ff2768ccce28');
INSERT INTO "rbac_rules" VALUES('role:SYSTEM','update:rbac','allow',NULL,NULL,NULL,'0eb94dc0ca01d47faf10f8aa915e8bec');
INSERT INTO "rbac_rules" VALUES('user:volunteer','review:comment','allow','2999-01-01 00:00:00.000000',NULL,NULL,'2bd886566a3174dbc157c1bebc5e76bb');
INSERT INTO "rbac_rules" VALUES('user:volunteer','delete:content','allow','2020-01-01 00:00:00.000000',NULL,NULL,'755dd126d929e264168fd62feecc257c');
INSERT INTO "rbac_rules" VALUES('user:admin','mute:user','deny',NULL,NULL,NULL,'9a4f9cc3ae9898c385db1140f38dfbea');
INSERT INTO "rbac_rules" VALUES('signed-in','comment:post','deny',NULL,NULL,'post:7','0f1d6bef28322b35785dc9e7062c57f9');
INSERT INTO "rbac_rules" VALUES('role:biller','create:invoice','allow',NULL,NULL,NULL,'71e26260e092bf09776f148bfde99c62');
INSERT INTO "rbac_rules" VALUES('role:payer','pay:invoice','allow',NULL,NULL,NULL,'8244d444b06e68d426e663354c6ad8d5');
INSERT INTO "rbac_rules" VALUES('user:desk','read:rbac','allow',NULL,NULL,NULL,'c1a5f103a389e473d43945b8e12563fb');
INSERT INTO "rbac_rules" VALUES('user:desk','create:rbac','allow',NULL,NULL,NULL,'0b4f27e17314547304f9e4562cb8174b');
INSERT INTO "rbac_rules" VALUES('user:desk','update:rbac','allow',NULL,NULL,NULL,'a010ae154a3961404da13311003a0c97');
INSERT INTO "rbac_rules" VALUES('role:org:1/Clerk','create:invoice','allow',NULL,NULL,NULL,'20c247073ec1014989a7b1e832e7b8ad');
INSERT INTO "rbac_rules" VALUES('user:eve','mute:user','allow','2026-12-25 17:04:38.973309',NULL,NULL,'61dd7e376ced0c2dece047e1ff27366d');
CREATE TABLE rbac_schemas (
	name VARCHAR(255) NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_schemas" VALUES('shop');
CREATE TABLE rbac_scim_attributes (
	resource BIGINT NOT NULL, 
	path VARCHAR(128) NOT NULL, 
	entry INTEGER NOT NULL, 
	start VARCHAR(100) NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (resource, path, entry)
);
INSERT INTO "rbac_scim_attributes" VALUES(1,'schemas',0,'urn:ietf:params:scim:schemas:core:2.0:user','urn:ietf:params:scim:schemas:core:2.0:user');
INSERT INTO "rbac_scim_attributes" VALUES(1,'externalid',0,'e-1','e-1');
INSERT INTO "rbac_scim_attributes" VALUES(1,'username',0,'zoë@example.com','zoë@example.com');
INSERT INTO "rbac_scim_attributes" VALUES(1,'displayname',0,'zoë','zoë');
INSERT INTO "rbac_scim_attributes" VALUES(2,'schemas',0,'urn:ietf:params:scim:schemas:core:2.0:group','urn:ietf:params:scim:schemas:core:2.0:group');
INSERT INTO "rbac_scim_attributes" VALUES(2,'displayname',0,'suppliers','suppliers');
CREATE TABLE rbac_scim_members (
	group_id VARCHAR(36) NOT NULL, 
	user_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (group_id, user_id)
);
INSERT INTO "rbac_scim_members" VALUES('270c14ac-247f-4efe-98b1-9b108c42b14b','db770b9b-e829-4c51-bd55-b07ce9693157','{"value":"db770b9b-e829-4c51-bd55-b07ce9693157"}');
CREATE TABLE rbac_scim_resources (
	number INTEGER NOT NULL, 
	id VARCHAR(36) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	name TEXT NOT NULL, 
	active BOOLEAN NOT NULL, 
	document TEXT NOT NULL, 
	version BIGINT NOT NULL, 
	created DATETIME NOT NULL, 
	modified DATETIME NOT NULL, 
	PRIMARY KEY (number)
);
INSERT INTO "rbac_scim_resources" VALUES(1,'db770b9b-e829-4c51-bd55-b07ce9693157','User','zoë@example.com',1,'{"schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],"externalId":"e-1","userName":"zoë@example.com","displayName":"Zoë"}',1,'2026-12-25 17:04:35.250028','2026-12-25 17:04:35.250028');
INSERT INTO "rbac_scim_resources" VALUES(2,'270c14ac-247f-4efe-98b1-9b108c42b14b','Group','Suppliers',1,'{"schemas":["urn:ietf:params:scim:schemas:core:2.0:Group"],"displayName":"Suppliers"}',1,'2026-12-25 17:04:35.283760','2026-12-25 17:04:35.283760');
CREATE TABLE rbac_scopes (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	conditions TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_scopes" VALUES('flagship-apps','','[{"resource":"app","in":["M","N"]}]');
INSERT INTO "rbac_scopes" VALUES('own-orders','','[{"resource":"order","field":"owner","is":"user"}]');
INSERT INTO "rbac_scopes" VALUES('team-orders','','[{"resource":"order","field":"dept","is":"department_tree"}]');
INSERT INTO "rbac_scopes" VALUES('embargoed','','[{"resource":"order","field":"region","in":["east"]}]');
CREATE TABLE rbac_second_factors (
	id VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	kind VARCHAR(16) NOT NULL, 
	label VARCHAR(255) NOT NULL, 
	verifier TEXT NOT NULL, 
	counter BIGINT NOT NULL, 
	created DATETIME NOT NULL, 
	last_used DATETIME, 
	ceiling VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_second_factors" VALUES('ca44d99e2f99f929441ea5803339aef77130e09967a638b62aeab685d53af368','olga','app','','aAWjq6pw1UqLtx-FGCwn9e89BDhwArvp00aawumsk9ozNypBEq7AQK2MzjLLbTcTXap-yRtTkGMVl9KL',59940608,'2026-12-25 17:04:36.025242',NULL,NULL);
INSERT INTO "rbac_second_factors" VALUES('9dea0e7a0237cb10f4ca12a159b77647457624abdfbccf72ce13a28e04f3a790','olga','recovery','','e7a6df0bf6a29d056edda4ab3acc4ef006319c8f4d44f0e65feeb592b68e070b a6d1d68bd22871244381eb951fd7c7f0272ee2a7c895e87e972abd1a184f0e73 dc3cbba9eb47f77b5ecb1d91db0371563fa636ccd9557789405cb36bc23cbc0f 3d440d68fe2132da703f56fac5f2ca029191d7ba9ad6f363fd071d52d471de44 c066bae21fac9a3f73a2be7f2a8c8327610b7f06a48bf5af36c126fba1200089 7ec03346ec7ee33bf8dace7653cfa7b744081ae80117542d3786e65dc0d937fa 68561d2b3302c32580a4a6544e9599bc18a1503a4e951bbf01d39ce32dd5ad82 e16e7686cdd2c1cec87f18d509a2d3fdfe97413bab817b6f8b321e0b27fbd8dc 63fa414e58e68a59c24ce31ee22bffb7153a3fa8c5f7775328ec5fe4ee4f0f05 8dfec74c4f82b7d590206710829a0ee5b58ef7a9a95da5ca958502ac812f2f33',0,'2026-12-25 17:04:36.032319',NULL,NULL);
INSERT INTO "rbac_second_factors" VALUES('738fdb92804fb0acaa0ebec8c91d3428636526c9991b9801300fb567c6463708','olga','passkey','Laptop','{"host":"localhost","credential":"5sTuvrV8Ctsi9PCCVYfCNJt7YjQwI5aCZD8cg7JIZX4=","public_key":"pQECAyYgASFYIHCF/Ns/q/ABSMw2e4bqlBuqJ01yKjdzyX7DizZEkDzWIlggXnLi9jEkNvaJZYAhFnCMD3hXTK+wDvnaeaBgPkKH4Ig="}',0,'2026-12-25 17:04:36.123667',NULL,NULL);
CREATE TABLE rbac_separations (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	permissions TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_separations" VALUES('Payments','','["create:invoice","pay:invoice"]');
CREATE TABLE rbac_sessions (
	digest VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	expires DATETIME NOT NULL, ceiling VARCHAR(32), signed_in DATETIME, second_factor VARCHAR(16), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_sessions" VALUES('87c675de0064f1e06c3ae2f2d587635827d689f3a5b2101006cd806f192a9d0c','安','2026-12-26 05:04:34.264211',NULL,'2026-12-25 17:04:34.264211',NULL);
INSERT INTO "rbac_sessions" VALUES('2ed7fd6d0e930510772f6eaebac3046c8bb9072a049fc03e4e9e8a2b1ae3e3d9','olga','2026-12-26 05:04:36.129369',NULL,'2026-12-25 17:04:35.720594','app');
CREATE TABLE rbac_shadow_differences (
	reference VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	allowed BOOLEAN NOT NULL, 
	record TEXT NOT NULL, 
	times BIGINT NOT NULL, 
	first_seen DATETIME NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (reference)
);
INSERT INTO "rbac_shadow_differences" VALUES('D18E90B18CD4','cy','pay:invoice',0,'{"user":"cy","permission":"pay:invoice","reason":"no_rule","revision":25}',1,'2026-12-25 17:04:38.655531','2026-12-25 17:04:38.655531');
CREATE TABLE rbac_shadow_totals (
	permission VARCHAR(255) NOT NULL, 
	outcome VARCHAR(16) NOT NULL, 
	times BIGINT NOT NULL, 
	last_seen DATETIME NOT NULL, 
	PRIMARY KEY (permission, outcome)
);
INSERT INTO "rbac_shadow_totals" VALUES('pay:invoice','loses',1,'2026-12-25 17:04:38.655164');
CREATE TABLE rbac_sign_in_links (
	id VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	service VARCHAR(16) NOT NULL, 
	issuer VARCHAR(255) NOT NULL, 
	subject VARCHAR(255) NOT NULL, 
	union_id VARCHAR(255), 
	label VARCHAR(255) NOT NULL, 
	created DATETIME NOT NULL, ceiling VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_sign_in_links" VALUES('d72a977a777f84334bbb550cfc5144ca817be4b3342f1cd2ece48da9de9ae6d3','安','wechat','app','open','union','','2026-12-25 17:04:34.629376',NULL);
CREATE TABLE rbac_systems (
	name VARCHAR(255) NOT NULL, 
	description TEXT NOT NULL, 
	domain VARCHAR(255), 
	PRIMARY KEY (name)
);
INSERT INTO "rbac_systems" VALUES('portal','',NULL);
INSERT INTO "rbac_systems" VALUES('console','','app');
CREATE TABLE rbac_tokens (
	digest VARCHAR(64) NOT NULL, 
	id VARCHAR(16) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	created DATETIME NOT NULL, 
	created_by VARCHAR(255), 
	expires DATETIME, 
	last_used DATETIME, ceiling VARCHAR(32), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_tokens" VALUES('365a338888a72351e6e1308e84b37c5cbde76ef6c65134b067d7b263fd3e90af','7dc72f301b30','di','','2026-12-25 17:04:36.333300','desk',NULL,NULL,'c75fd6a4d645cc2b7c3f454bb4409568');
INSERT INTO "rbac_tokens" VALUES('ed5ba4bcdd8d05dfccedb727c85be984a1a349bb43628d3e996df81b62e2a351','c72863cbfa62','automation','','2026-12-25 17:04:36.348939',NULL,NULL,NULL,NULL);
CREATE TABLE rbac_uploads (
	id VARCHAR(32) NOT NULL, 
	position INTEGER NOT NULL, 
	time DATETIME NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (id, position)
);
INSERT INTO "rbac_uploads" VALUES('5e623b0bf3edbadbe60f120dbed6fdc7',0,'2026-12-25 17:04:34.662429',X'69640AFF');
CREATE TABLE rbac_users (
	id VARCHAR(255) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	email VARCHAR(255), 
	phone VARCHAR(255), 
	avatar TEXT, 
	enabled BOOLEAN NOT NULL, 
	departed BOOLEAN NOT NULL, 
	deleted BOOLEAN NOT NULL, 
	service BOOLEAN NOT NULL, 
	source VARCHAR(32), 
	PRIMARY KEY (id)
);
INSERT INTO "rbac_users" VALUES('engineer','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('seller','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('sales-lead','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('muted','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('once-muted','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('volunteer','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('moderator','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('on-leave','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('admin','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('departed','',NULL,NULL,NULL,0,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('automation','',NULL,NULL,NULL,1,0,0,1,NULL);
INSERT INTO "rbac_users" VALUES('安','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('member','',NULL,NULL,NULL,0,0,1,0,NULL);
INSERT INTO "rbac_users" VALUES('dingtalk:a','',NULL,'+1 555 0100',NULL,1,0,0,0,'dingtalk');
INSERT INTO "rbac_users" VALUES('ada','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('bob','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('cy','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('di','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('eve','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('desk','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('olga','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('otto','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('tom','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('mia','',NULL,NULL,NULL,1,0,0,0,NULL);
INSERT INTO "rbac_users" VALUES('scim:db770b9b-e829-4c51-bd55-b07ce9693157','Zoë',NULL,NULL,NULL,1,0,0,0,'scim');
CREATE TABLE rbac_uses (
	user_id VARCHAR(255) NOT NULL, 
	permission VARCHAR(255) NOT NULL, 
	day INTEGER NOT NULL, 
	PRIMARY KEY (user_id, permission)
);
INSERT INTO "rbac_uses" VALUES('ada','pay:invoice',20812);
CREATE TABLE rbac_waiting_sign_ins (
	digest VARCHAR(64) NOT NULL, 
	user_id VARCHAR(255) NOT NULL, 
	expires DATETIME NOT NULL, 
	ceiling VARCHAR(32), 
	PRIMARY KEY (digest)
);
INSERT INTO "rbac_waiting_sign_ins" VALUES('d93b7dde370274dee122ef242817057df169700169d85f37ea232c333664a0d5','olga','2026-12-25 17:14:36.327051',NULL);
CREATE INDEX rbac_memberships_by_department ON rbac_memberships (department);
CREATE INDEX rbac_assignments_by_objects ON rbac_assignments (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_assignments_by_domain ON rbac_assignments (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_assignments_by_holder ON rbac_assignments (holder);
CREATE INDEX rbac_assignments_by_expires ON rbac_assignments (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_assignments_by_role ON rbac_assignments (role, holder, active, expires, domain, objects);
CREATE INDEX rbac_rules_by_objects ON rbac_rules (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_rules_by_domain ON rbac_rules (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_rules_by_pattern ON rbac_rules (pattern);
CREATE INDEX rbac_rules_by_holder ON rbac_rules (holder);
CREATE INDEX rbac_rules_by_expires ON rbac_rules (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_changes_by_time ON rbac_changes (time, revision);
CREATE INDEX rbac_changes_by_undone ON rbac_changes (undoes);
CREATE INDEX rbac_changes_by_actor ON rbac_changes (actor, revision);
CREATE INDEX rbac_deltas_by_related ON rbac_deltas (related, revision, position);
CREATE INDEX rbac_deltas_by_kind ON rbac_deltas (kind, revision);
CREATE INDEX rbac_deltas_by_target ON rbac_deltas (target, revision, position);
CREATE INDEX rbac_events_by_time ON rbac_events (time);
CREATE INDEX rbac_events_by_actor ON rbac_events (actor, id);
CREATE INDEX rbac_events_by_kind ON rbac_events (kind, id);
CREATE UNIQUE INDEX rbac_passwords_by_name ON rbac_passwords (name_key);
CREATE INDEX rbac_sessions_by_expiry ON rbac_sessions (expires);
CREATE INDEX rbac_sessions_by_user ON rbac_sessions (user_id);
CREATE INDEX rbac_tokens_by_user ON rbac_tokens (user_id);
CREATE UNIQUE INDEX rbac_tokens_by_id ON rbac_tokens (id);
CREATE INDEX rbac_sign_in_links_by_user ON rbac_sign_in_links (user_id);
CREATE INDEX rbac_sign_in_links_by_union ON rbac_sign_in_links (union_id);
CREATE INDEX rbac_attempts_by_time ON rbac_attempts (time);
CREATE INDEX rbac_attempts_by_address ON rbac_attempts (address);
CREATE INDEX rbac_attempts_by_account ON rbac_attempts (account);
CREATE INDEX rbac_jobs_by_kind ON rbac_jobs (kind, started);
CREATE UNIQUE INDEX rbac_jobs_by_slot ON rbac_jobs (slot);
CREATE INDEX rbac_directory_inbox_by_state ON rbac_directory_inbox (state, due);
CREATE INDEX rbac_directory_inbox_by_turn ON rbac_directory_inbox (turn);
CREATE VIEW rbac_effective_permissions AS
WITH RECURSIVE
catalogue (permission, verb, noun) AS (
    SELECT p.key, SUBSTR(p.key, 1, INSTR(p.key, ':') - 1), SUBSTR(p.key, INSTR(p.key, ':') + 1)
    FROM rbac_permissions p
),
askable (permission) AS (
    SELECT c.permission FROM catalogue c
    WHERE NOT EXISTS (
        SELECT 1 FROM rbac_systems s
        WHERE s.domain IS NOT NULL AND SUBSTR(c.noun, 1, LENGTH(s.name) + 1) = (s.name || '.')
    )
),
wildcards (pattern, verb, noun) AS (
    SELECT DISTINCT
        pattern,
        SUBSTR(pattern, 1, INSTR(pattern, ':') - 1),
        SUBSTR(pattern, INSTR(pattern, ':') + 1)
    FROM rbac_rules WHERE INSTR(pattern, '*') > 0
),
covered (pattern, permission) AS (
    SELECT permission, permission FROM catalogue
    UNION ALL
    SELECT w.pattern, c.permission
    FROM wildcards w JOIN catalogue c
        ON (w.verb = '*' OR w.verb = c.verb)
        AND (w.noun = c.noun OR (
            INSTR(w.noun, '*') > 0
            AND SUBSTR(c.noun, 1, LENGTH(w.noun) - 1) = SUBSTR(w.noun, 1, LENGTH(w.noun) - 1)
        ))
),
live_rules (holder, permission, effect) AS (
    SELECT r.holder, c.permission, r.effect
    FROM rbac_rules r JOIN covered c ON c.pattern = r.pattern
    WHERE r.domain IS NULL AND r.objects IS NULL AND (r.expires IS NULL OR r.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
role_holders (role_name, holder, allow_rank) AS (
    SELECT r.name, ('role:' || r.name), 4 FROM rbac_roles r WHERE r.enabled
    UNION ALL
    SELECT r.name, ('group:' || g.group_name), 5
    FROM rbac_roles r JOIN rbac_group_uses g ON g.role = r.name WHERE r.enabled
),
own_verdicts (role_name, permission, ranking) AS (
    SELECT h.role_name, r.permission, MIN(CASE WHEN r.effect = 'deny' THEN 3 ELSE h.allow_rank END)
    FROM role_holders h JOIN live_rules r ON r.holder = h.holder
    GROUP BY h.role_name, r.permission
),
verdicts (role_name, permission, ranking) AS (
    SELECT role_name, permission, ranking FROM own_verdicts
    UNION
    SELECT heir.name, v.permission, v.ranking
    FROM verdicts v
    JOIN rbac_inheritances i ON i.inherited = v.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
    LEFT JOIN own_verdicts o ON o.role_name = heir.name AND o.permission = v.permission
    WHERE o.role_name IS NULL
),
superuser_roles (role_name) AS (
    SELECT name FROM rbac_roles WHERE superuser AND enabled
    UNION
    SELECT heir.name
    FROM superuser_roles s
    JOIN rbac_inheritances i ON i.inherited = s.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
),
members (user_id, department) AS (
    SELECT user_id, department FROM rbac_memberships
    UNION
    SELECT m.user_id, d.parent
    FROM members m JOIN rbac_departments d ON d.id = m.department WHERE d.parent IS NOT NULL
),
holders (user_id, holder, deny_rank, allow_rank) AS (
    SELECT u.id, ('user:' || u.id), 1, 2 FROM rbac_users u
    UNION ALL
    SELECT m.user_id, ('department:' || m.department), 3, 6 FROM members m
    UNION ALL
    SELECT m.user_id, ('leaders:' || m.department), 3, 6 FROM rbac_memberships m WHERE m.leader
    UNION ALL
    SELECT u.id, 'signed-in', 3, 7 FROM rbac_users u
),
assigned (user_id, role_name) AS (
    SELECT h.user_id, a.role
    FROM holders h JOIN rbac_assignments a ON a.holder = h.holder
    WHERE a.active AND a.domain IS NULL AND a.objects IS NULL
        AND (a.expires IS NULL OR a.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
candidates (user_id, permission, ranking) AS (
    SELECT a.user_id, c.permission, 0
    FROM assigned a JOIN superuser_roles s ON s.role_name = a.role_name CROSS JOIN catalogue c
    UNION ALL
    SELECT a.user_id, v.permission, v.ranking
    FROM assigned a JOIN verdicts v ON v.role_name = a.role_name
    UNION ALL
    SELECT
        h.user_id, r.permission, CASE WHEN r.effect = 'deny' THEN h.deny_rank ELSE h.allow_rank END
    FROM holders h JOIN live_rules r ON r.holder = h.holder
)
SELECT
    c.user_id AS user_id,
    c.permission AS permission,
    CASE MIN(c.ranking)
        WHEN 0 THEN 'superuser' WHEN 2 THEN 'direct' WHEN 4 THEN 'role'
        WHEN 5 THEN 'group' WHEN 6 THEN 'department' ELSE 'everyone'
    END AS source
FROM candidates c
JOIN askable k ON k.permission = c.permission
JOIN rbac_users u ON u.id = c.user_id AND u.enabled AND NOT u.departed AND NOT u.deleted
GROUP BY c.user_id, c.permission
HAVING MIN(c.ranking) NOT IN (1, 3);
CREATE INDEX rbac_passwords_by_ceiling ON rbac_passwords (ceiling);
CREATE INDEX rbac_sessions_by_ceiling ON rbac_sessions (ceiling);
CREATE INDEX rbac_tokens_by_ceiling ON rbac_tokens (ceiling);
CREATE INDEX rbac_sign_in_links_by_ceiling ON rbac_sign_in_links (ceiling);
CREATE INDEX rbac_facts_by_target ON rbac_facts (target, revision);
CREATE INDEX rbac_facts_by_related ON rbac_facts (related, revision);
CREATE INDEX rbac_outbox_by_state ON rbac_outbox (state, due);
CREATE INDEX rbac_second_factors_by_ceiling ON rbac_second_factors (ceiling);
CREATE INDEX rbac_second_factors_by_user ON rbac_second_factors (user_id);
CREATE UNIQUE INDEX rbac_scim_resources_by_id ON rbac_scim_resources (id);
CREATE INDEX rbac_scim_resources_by_kind ON rbac_scim_resources (kind, number);
CREATE INDEX rbac_scim_attributes_by_value ON rbac_scim_attributes (path, start);
CREATE INDEX rbac_scim_members_by_user ON rbac_scim_members (user_id);
CREATE INDEX rbac_ownerships_by_holder ON rbac_ownerships (holder);
CREATE INDEX rbac_ownerships_by_role ON rbac_ownerships (role);
CREATE INDEX rbac_ownerships_by_system ON rbac_ownerships (system);
CREATE INDEX rbac_ownerships_by_domain ON rbac_ownerships (domain);
CREATE INDEX rbac_eligibilities_by_holder ON rbac_eligibilities (holder);
CREATE INDEX rbac_eligibilities_by_role ON rbac_eligibilities (role);
CREATE INDEX rbac_eligibilities_by_domain ON rbac_eligibilities (domain);
CREATE INDEX rbac_requests_by_state ON rbac_requests (state, created);
CREATE INDEX rbac_requests_by_user ON rbac_requests (user_id, id);
CREATE INDEX rbac_review_items_by_review ON rbac_review_items (review, id);
CREATE INDEX rbac_review_items_by_progress ON rbac_review_items (review, panel, decision);
CREATE INDEX rbac_review_items_by_panel ON rbac_review_items (panel, decision);
CREATE INDEX rbac_review_panels_by_user ON rbac_review_panels (user_id);
CREATE INDEX rbac_review_panels_by_review ON rbac_review_panels (review);
CREATE INDEX rbac_denials_by_user ON rbac_denials (user_id, last_seen);
CREATE INDEX rbac_denials_by_time ON rbac_denials (last_seen);
CREATE INDEX rbac_shadow_differences_by_user ON rbac_shadow_differences (user_id, last_seen);
CREATE INDEX rbac_shadow_differences_by_time ON rbac_shadow_differences (last_seen);
CREATE INDEX rbac_roles_by_domain ON rbac_roles (domain);
CREATE INDEX rbac_departments_by_domain ON rbac_departments (domain);
CREATE INDEX rbac_departments_by_parent ON rbac_departments (parent);
CREATE INDEX rbac_inheritances_by_inherited ON rbac_inheritances (inherited);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('rbac_attempts',4);
COMMIT;
